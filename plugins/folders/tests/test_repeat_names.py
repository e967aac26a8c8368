"""Which legs are taken for repeats, by their names and their first frames."""

import numpy as np
import pytest

import alchemcore as ac
from alchemcore.testing import HarmonicModel
from alchemcore_folders._groups import Group
from alchemcore_folders._repeats import find_repeats

MODEL = HarmonicModel((0, 0.5, 1), shift=1)


def sibling(path, records=()):
    return path, Group([], tuple(path.split("/")), "windows", records=list(records))


def averaged(siblings):
    found = find_repeats(dict(siblings), "root").values()
    return [repeats.members for repeats in found if repeats.members[1:]]


@pytest.mark.parametrize(
    "paths",
    [
        "run1 run2",
        "rep_01 rep_02",
        "t01 t03",
        "trial-1 trial-2",
        "replica1 replica3",
        "repeat_a repeat_b",
        "seed42 seed7",
        "r1 r2",
        "complex_run1 complex_run2",
        "bound_0 bound_1",
        "complex_r1 complex_r2",
        "host_r1 host_r2",
        "aqueous_t1 aqueous_t2",
        "ligRun1 ligRun2",
        "lig1/run1/complex lig1/run2/complex",
        "run1_seed5 run2_seed9",
    ],
)
def test_names_of_repeats(paths):
    assert averaged([sibling(path) for path in paths.split()]) == [tuple(paths.split())]


@pytest.mark.parametrize(
    "paths",
    [
        "lig1 lig2",
        "mol_03 mol_04",
        "ejm_31 ejm_42",
        "1 2",
        "r12a r13a",
        "t4l t5l",
        "R1 R2",
        "lig_r1 lig_r2",
        "prep1 prep2",
        "complex_1 complex_2",
        "lig1/run1 lig2/run2",
        "lig1_run1 lig2_run1",
        "run_1ns run_5ns",
        "T300 T310",
        "bound_0 free_0",
        "bound_31 bound_42",
        "run_0.25 run_0.5",
        "run_b run_f",
    ],
)
def test_names_that_are_not_repeats(paths):
    assert not find_repeats(dict(map(sibling, paths.split())), "root")


def test_neither_exchanging_replicas_nor_other_systems_are_repeats():
    generator = np.random.default_rng(0)

    def runs(walks, atoms=(900, 900, 900)):
        for n, walk in enumerate(walks):
            values, time = generator.normal(size=(50, 3)), np.arange(50.0)
            frames = ac.Frames("u_nk", values, time, MODEL.states, walk, system=("atoms", atoms[n]))
            yield sibling(f"replica{n}", [frames])

    exchanged = np.transpose([generator.permutation(3) for _ in range(50)])
    independent = generator.integers(3, size=(3, 50))
    assert not averaged(list(runs(exchanged)))
    assert averaged(list(runs(independent))) == [("replica0", "replica1", "replica2")]
    assert averaged(list(runs(independent, (9000, 900, 910)))) == [("replica1", "replica2")]
