"""`analyze` parses a file in whole only once."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest

import alchemcore as ac
from alchemcore.testing import HarmonicModel
from model_files import tinker_text
from support import plugin

MODEL = HarmonicModel((0, 0.5, 1))


@pytest.mark.parametrize("spelling", ["leg", "./leg", "{folder}/leg", "leg/*.bar"])
def test_files_that_only_make_sense_in_whole(tmp_path, monkeypatch, spelling):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "leg").mkdir()
    x = MODEL.sample(3000)
    for k in range(2):
        (tmp_path / f"leg/{k}.bar").write_text(tinker_text(MODEL, x, k, k + 1))
    expected = ac.run({"inputs": ["leg"], "estimators": {"bar": {}}}).result()["delta_f"]
    parser, reads = type(ac.registry.parsers["tinker"]), Counter()
    read = parser.read

    def counting(self, source, options):
        reads[source.name] += len(source.data) == (tmp_path / source.name).stat().st_size
        return read(self, source, options)

    monkeypatch.setattr(parser, "read", counting)
    results = ac.analyze(spelling.format(folder=tmp_path), common_start=False)
    assert reads == {"leg/0.bar": 1, "leg/1.bar": 1}
    assert results.result()["delta_f"] == expected


@dataclass
class Piece:
    state: int
    u_nk: np.ndarray
    kind: str = "piece"


class Changing:
    """Its `link` converts the pieces in place, so it must not see one twice."""

    name = "changing"

    def detect(self, head):
        return head.startswith(b"piece")

    def read(self, source, options):
        state = int(source.data.split()[1])
        return ac.Contents([Piece(state, 2 * MODEL.energies(MODEL.sample(500)[state]))])

    def link(self, records):
        for piece in records:
            piece.u_nk = piece.u_nk / 2
        times = np.arange(500.0)
        return ac.Contents(
            [ac.Frames("u_nk", p.u_nk, times, MODEL.states, p.state) for p in records]
        )


def test_pieces_that_a_parser_may_have_changed_are_read_again(tmp_path):
    for k in range(3):
        (tmp_path / f"{k}.txt").write_text(f"piece {k}\n")
    with ac.registry.isolated():
        ac.registry.register(plugin(parser=Changing()), "changing")
        result = ac.analyze(tmp_path, common_start=False).result()
    expected = ac.registry.estimators["mbar"]().fit(MODEL.u_nk(MODEL.sample(500))).estimate
    assert result["delta_f"] == pytest.approx(expected.delta_f)
