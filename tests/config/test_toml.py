"""TOML as it is pasted from a web page or a chat."""

import pytest

import alchemcore as ac
from alchemcore.config.toml import read_toml
from alchemcore.io.files import read_document


def read(folder, text):
    (folder / "run.toml").write_text(text, encoding="utf-8")
    return read_toml(str(folder / "run.toml"))


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "\u3000"])
def test_odd_spaces_between_keys_and_values_are_spaces(tmp_path, space):
    text = "# the leg's files\n inputs = [ 'a', \"b\" ] # it's\n[ prep ] \nstride = 2\n"
    assert read(tmp_path, text.replace(" ", space)) == {"inputs": ["a", "b"], "prep": {"stride": 2}}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ('"a\xa0#b"', "a\xa0#b"),
        ('"a\\"\xa0b"', 'a"\xa0b'),
        ("'a\xa0b\\'", "a\xa0b\\"),
        ('"""a"\n\xa0b""""', 'a"\n\xa0b"'),
        ("'''a'\n\xa0b'''", "a'\n\xa0b"),
    ],
)
def test_a_no_break_space_in_a_string_is_kept(tmp_path, written, meant):
    assert read(tmp_path, f"names\xa0=\xa0[{written},\xa0{written}]\n") == {"names": [meant, meant]}


def test_a_code_fence_is_named_as_the_cause(tmp_path):
    with pytest.raises(ac.ConfigError, match=r"run\.toml.*line 1.*fence"):
        read(tmp_path, "```toml\ntemperature = 300\n```\n")


def test_one_windows_byte_spares_the_accents_of_other_lines(tmp_path):
    path = tmp_path / "run.toml"
    path.write_bytes('a = "modèle"\n'.encode() + 'b = "é"\n'.encode("cp1252"))
    assert read_document(str(path), "run.toml", 1000) == 'a = "modèle"\nb = "é"\n'
