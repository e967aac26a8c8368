import csv
import shutil

import numpy as np
import pytest
from scipy import stats

from alchemcore.campaign.repeats import mean_of_repeats
from alchemcore.testing import HarmonicModel
from model_files import write_xvg_leg, xvg_text
from support import FIXTURES, codes, invoke, near, output, warning

MODEL = HarmonicModel((0, 0.5, 1), shift=1)


def lay_out(root, pattern, offsets):
    for n, offset in enumerate(offsets, 1):
        for k, x in enumerate(MODEL.sample(200, seed=n)):
            path = root / pattern.format(n=n, k=k)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(xvg_text(MODEL, k, x, offset=offset))


@pytest.mark.parametrize(
    ("pattern", "offsets"),
    [
        ("run{n}/{k}.xvg", (0, 0, 0)),
        ("lambda_{k}/run_0{n}/dhdl.xvg", (0, 1, 0)),
        ("t0{n}/lambda_{k}/dhdl.xvg", (0, 1)),
        ("rep{n}_lambda{k}/dhdl.xvg", (0, 0)),
    ],
)
def test_the_mean_and_init(tmp_path, pattern, offsets):
    lay_out(tmp_path, pattern, offsets)
    document = output("analyze", tmp_path)
    mean, names = document["combined"][0], [leg["name"] for leg in document["legs"]]
    own = [r for r in document["results"] if r["provenance"]["estimator"] == "mbar"]
    values, errors = np.transpose([(r["delta_f"], r["uncertainty"]) for r in own])
    expected = (values.mean(), max(stats.sem(values), np.linalg.norm(errors) / len(offsets)))
    assert (mean["delta_f"], mean["uncertainty"]) == near(expected)
    assert mean["repeats"] == names and mean["terms"] == dict.fromkeys(names, 1 / len(offsets))
    assert ("repeats-disagree" in codes(document)) == any(offsets)
    assert invoke("init", tmp_path).exit_code == 0
    assert output("run", tmp_path / "run.toml")["combined"] == document["combined"]


def test_the_mean_comes_first(tmp_path):
    lay_out(tmp_path, "in/run{n}/{k}.xvg", (0, 1))
    text = invoke("analyze", tmp_path / "in").stdout
    assert text.startswith("in: ") and "mean of 2 repeats" in text.splitlines()[0]
    table = invoke("analyze", tmp_path / "in", "--output-format", "csv").stdout
    assert next(csv.DictReader(table.splitlines()))["repeats"] == '["run1", "run2"]'


@pytest.mark.parametrize("fault", ["same data", "same states", "no result"])
def test_a_bad_repeat_is_left_out_and_named(tmp_path, fault):
    lay_out(tmp_path, "run{n}/{k}.xvg", (0, 0))
    if fault == "same states":
        shorter = HarmonicModel((0, 0.5), shift=1)
        write_xvg_leg(tmp_path / "run3", shorter, shorter.sample(200))
    else:
        shutil.copytree(tmp_path / "run1", tmp_path / "run3")
    if fault == "no result":
        path = tmp_path / "run3/1.xvg"
        path.write_text(path.read_text().replace("T = 300", "T = 350"))
    document = output("analyze", tmp_path)
    assert document["combined"][0]["repeats"] == ["run1", "run2"] and len(document["legs"]) == 3
    assert fault in warning(document, "repeat-left-out")["message"]


def test_repeats_of_switches_in_both_directions(tmp_path):
    for state, direction in (("stateA", "forward"), ("stateB", "reverse")):
        for k, path in enumerate(sorted((FIXTURES / "switches" / direction).iterdir())):
            folder = tmp_path / f"water/{state}/run{k % 2 + 1}/transitions"
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, folder)
    reverse = ("--reverse", tmp_path / "water/stateB")
    (mean,) = output("analyze", tmp_path, *reverse)["combined"]
    assert len(mean["repeats"]) == 2 and invoke("init", tmp_path, *reverse).exit_code == 0
    assert output("run", tmp_path / "run.toml")["combined"] == [mean]


@pytest.mark.parametrize(("count", "power"), [(2, 0.48), (3, 0.72), (4, 0.85)])
def test_how_often_the_alarm_rings(count, power):
    """The power is the chance that 16 times a chi-square exceeds its 0.5% point."""
    generator = np.random.default_rng(count)
    errors = generator.uniform(0.5, 1.5, count)
    draws = generator.normal(0, errors, (3000, count))
    sound, scattered = ([mean_of_repeats(f * x, errors) for x in draws] for f in (1, 4))
    assert np.mean([mean.p_value < 0.005 for mean in sound]) == near(0.005, 0.004)
    assert np.mean([mean.p_value < 0.005 for mean in scattered]) == near(power, 0.03)
    variance = np.mean([mean.uncertainty**2 for mean in scattered])
    assert variance / np.var([mean.mean for mean in scattered]) == near(1, 0.12)
