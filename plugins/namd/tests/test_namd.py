import bz2
import re
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest

import alchemcore as ac
import alchemcore_namd
from alchemcore.numerics import Edges, bennett_root
from alchemcore.testing import check_plugin
from support import alchemtest, near

pytestmark = pytest.mark.filterwarnings("ignore::alchemcore.DataWarning")


def our_bar(folder):
    edges = Edges(ac.read_data(folder, "u_nk", 300))
    pairs = pairwise(edges.path.sampled)
    return sum(
        bennett_root(edges.work(a, b).values, edges.work(b, a).values).delta_f for a, b in pairs
    )


def plain_bar(folder, as_alchemlyb):
    """Line by line, with pymbar. alchemlyb keeps steps that a restart ran again, and cuts the
    two directions of a window to the same length."""
    peer = pytest.importorskip("pymbar.other_estimators")
    works = defaultdict(list)
    for path in sorted(folder.rglob("*.bz2")):
        for line in bz2.decompress(path.read_bytes()).decode().splitlines():
            words = line.split()
            if words[0] == "#NEW":
                own, *targets = map(float, re.findall(r"(?<= )[\d.]+", line))
                rows, collecting = [], False
            elif words[0] == "#STARTING":
                collecting = True
            elif words[0].startswith("Fep") and collecting:
                while not as_alchemlyb and rows and rows[-1][0] >= int(words[1]):
                    rows.pop()
                rows.append((int(words[1]), targets[words[0] == "FepE_back:"], float(words[6])))
            elif words[0] == "#Free":
                sides = [[row[2] for row in rows if row[1] == target] for target in targets]
                for target, side in zip(targets, sides, strict=True):
                    works[own, target] += side[: min(map(len, sides)) if as_alchemlyb else None]
    kt, pairs = ac.thermal_energy(300, "kcal"), pairwise(sorted({own for own, _ in works}))
    return sum(
        peer.bar(np.array(works[a, b]) / kt, np.array(works[b, a]) / kt)["Delta_f"]
        for a, b in pairs
    )


def test_contract():
    check_plugin(alchemcore_namd, [alchemtest("namd/idws/*.bz2")], 300)


@pytest.mark.parametrize(
    ("name", "published"),
    # alchemlyb reports the reversed run from lambda 1 to 0, as -4.18405.
    [
        ("tyr2ala", 11.0044),
        ("idws", 0.221147),
        ("restarted", 7.081127),
        ("restarted_reversed", 4.18405),
    ],
)
def test_each_step_counts_once(name, published):
    folder = alchemtest(f"namd/{name}")
    assert plain_bar(folder, as_alchemlyb=True) == near(published, 5e-5)
    assert our_bar(folder) == near(plain_bar(folder, as_alchemlyb=False))


def test_an_energy_that_was_not_evaluated_is_absent():
    windows = ac.read_data(alchemtest("namd/idws"), "u_nk", 300)
    back, ahead = sorted(
        (w for w in windows if w.sampled_state.value == 0.5), key=lambda w: -w.sampled_column
    )
    assert [[s.value for s in w.evaluated_states] for w in (back, ahead)] == [
        [0.4, 0.5],
        [0.5, 0.6],
    ]
    assert (back.n_samples, ahead.n_samples) == (2251, 2250)
    assert not set(back.time_ps) & set(ahead.time_ps)


def test_a_killed_run_keeps_its_samples(tmp_path):
    lines = bz2.decompress(alchemtest("namd/idws/idws1.fepout.bz2").read_bytes()).splitlines(True)
    (tmp_path / "a.fepout").write_bytes(b"".join(lines[:604]) + lines[604][:85])
    with pytest.warns(ac.DataWarning, match="run-incomplete"):
        assert ac.extract_u_nk(tmp_path / "a.fepout", 300).n_samples == 100


def test_refusals():
    with pytest.raises(ac.StateError, match="--temperature"):
        ac.read_data(alchemtest("namd/idws"), "u_nk")
    with pytest.warns(ac.DataWarning, match="temperature-mismatch"):
        ac.read_data(alchemtest("namd/idws"), "u_nk", 330)
    with pytest.raises(ac.ParseError, match="no header or footer"):
        ac.read_data(alchemtest("namd/restarted/restarted000a.fepout.bz2"), "u_nk", 300)
