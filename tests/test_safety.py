"""Limits, damaged input, and text that must stay text."""

import csv
import gzip
import io
import os
import re

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import alchemcore as ac
from alchemcore.testing import HarmonicModel
from model_files import (
    AtmModel,
    gomc_text,
    mdout_text,
    namd_text,
    switch_text,
    write_xvg_leg,
    xvg_text,
)
from support import error, invoke, process

MODEL = HarmonicModel((0, 0.5, 1), shift=1)
X = MODEL.sample(8)
SAMPLES = {
    "gromacs": xvg_text(MODEL, 1, X[1], energy="Potential Energy"),
    "amber": mdout_text(MODEL, 1, X[1]),
    "gomc": gomc_text(X[0]),
    "namd": namd_text(X[0]),
    "atom": AtmModel().text(*AtmModel().replicas(40)[3]),
    "switch": switch_text([3], False, np.random.default_rng(0), 10)[0],
    "work": "".join(f"dhdl{n}.xvg 1{n}.125\n" for n in range(9)),
}
OPTIONS = {"work": {"unit": "kj"}}
TOKENS = [
    b"nan",
    b"-inf",
    b"1e999",
    b"1e308",
    b"*****",
    b"\n",
    b"\0",
    b"-",
    b"0",
    b"9" * 30,
    b'"',
    b"\xff",
    b"(",
    b",",
]
pytestmark = pytest.mark.filterwarnings("ignore::alchemcore.DataWarning")


def values_in(path):
    found = []
    for kind in ("u_nk", "dhdl", "atm", "switches"):
        try:
            for one in ac.read_data(path, kind, 300, options=OPTIONS):
                names = ("data", "values", "perturbation_energy_kcal_per_mol", "reduced_work")
                # The rate of a GROMACS switch is not in its file, so only its profile is.
                own = next(getattr(one, name) for name in names if hasattr(one, name))
                found += [*np.ravel(one.dvdl_path if len(getattr(one, "dvdl_path", ())) else own)]
        except ac.CoreError as failure:
            assert not isinstance(failure, ac.PluginError) and path.name in str(failure)
    return set(found)


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=120)
@given(share=st.floats(0, 1), packed=st.booleans(), padded=st.booleans())
@pytest.mark.slow
def test_a_cut_file_holds_no_new_value(tmp_path, name, share, packed, padded):
    whole = (gzip.compress if packed else bytes)(SAMPLES[name].encode())
    (tmp_path / "whole").write_bytes(whole)
    (tmp_path / "cut").write_bytes(whole[: int(share * len(whole))] + b"\0" * 40 * padded)
    known = values_in(tmp_path / "whole")
    assert known and values_in(tmp_path / "cut") <= known


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=int(os.environ.get("ALCHEMCORE_FUZZ_EXAMPLES", 150)))
@given(
    edits=st.lists(
        st.tuples(
            st.integers(0, 10**6),
            st.integers(0, 3),
            st.sampled_from(TOKENS) | st.binary(max_size=3),
        ),
        min_size=1,
        max_size=4,
    )
)
@pytest.mark.slow
def test_a_mutated_file_gives_a_result_or_a_clear_error(tmp_path, name, edits):
    pieces = re.split(rb"([-\d.]+|\n)", SAMPLES[name].encode())
    for at, length, new in edits:
        at %= len(pieces)
        pieces[at : at + length] = [new]
    if name in ("gromacs", "amber"):
        write_xvg_leg(tmp_path, MODEL, [X[0], [], X[2]])
    (tmp_path / "mutated").write_bytes(b"".join(pieces))
    table = {"inputs": [str(tmp_path)], "temperature": 300, "parsers": OPTIONS}
    try:
        results = ac.run(table, prep={"auto_equilibrate": len(edits) > 2})
    except ac.CoreError as failure:
        assert not isinstance(failure, ac.PluginError)
    else:
        assert np.isfinite(results.result()["delta_f"])
        assert " raised " not in str(results.legs)
        assert all(ac.registry.writers[form].write(results) for form in ("text", "json", "csv"))


def bomb(path):
    block = gzip.compress(b"0 0 0 0 0 0\n" * (1 << 20))
    path.write_bytes(gzip.compress(SAMPLES["gromacs"].encode()) + block * 400)


@pytest.mark.parametrize(
    ("command", "make", "said"),
    [
        ("mbar", bomb, "times its size"),
        (
            "mbar",
            lambda p: p.write_text(SAMPLES["gromacs"] + "1 " * 10**7 + "\n"),
            "line over the limit",
        ),
        (
            "mbar",
            lambda p: p.write_text(xvg_text(HarmonicModel(np.linspace(0, 1, 5000)), 0, X[0])),
            "5,000 states",
        ),
        ("run", lambda p: p.write_text("# x\n" * 10**7), "over the limit"),
        ("run", lambda p: p.write_text("a = " + "[" * 10**5), "nested too deeply"),
    ],
)
def test_limits_under_a_memory_cap(tmp_path, command, make, said):
    resource = pytest.importorskip("resource")
    make(tmp_path / "big")
    done = process(
        command,
        tmp_path / "big",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30,) * 2),
    )
    assert done.returncode in (1, 2) and said in done.stderr and "big" in done.stderr


def test_names_stay_text(tmp_path):
    write_xvg_leg(tmp_path / "\x1b[2Jx", MODEL, X)
    toml = tmp_path / "run.toml"
    toml.write_text(
        '[legs."=1+1\\u001b[2J"]\ninputs = ["*x"]\n[legs."@lost"]\ninputs = ["\\u001b[31m"]\n'
    )
    assert "\x1b" not in process("run", toml).stderr + process("run", toml).stdout
    rows = list(csv.DictReader(io.StringIO(invoke("run", toml, "--output-format", "csv").stdout)))
    assert {row["leg"] for row in rows} == {"'=1+1\\x1b[2J", "'@lost"}
    assert float(next(row for row in rows if row["estimator"] == "dexp")["delta_f"]) < 0


def test_an_input_is_never_an_output(tmp_path):
    paths = write_xvg_leg(tmp_path, MODEL, X)
    (tmp_path / "run.toml").write_text('inputs = ["."]\n')
    os.link(paths[1], tmp_path / "alias")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name in ("dhdl.0.xvg", "run.toml", "alias"):
        for flag in ("--output", "--report"):
            assert "is an input" in error(
                "run", tmp_path / "run.toml", flag, tmp_path / name, code=2
            )
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
    for _ in range(2):  # an earlier result in the input folder is no input
        assert invoke("mbar", tmp_path, "--output", tmp_path / "result.txt").exit_code == 0


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    write_xvg_leg(tmp_path / "in", MODEL, X)
    (tmp_path / "out").write_text("old")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    results = ac.analyze(tmp_path / "in", output=tmp_path / "out")
    assert results.results and "No space" in results.failures[0]["message"]
    assert ((tmp_path / "out").read_text(), sorted(os.listdir(tmp_path))) == ("old", ["in", "out"])
