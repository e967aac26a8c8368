"""Every flag and key changes the outcome, or is refused. A new option needs a line in `CASES`."""

import functools
import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import click
import numpy as np
import pytest
from click.testing import CliRunner

import alchemcore as ac
import alchemcore_mbar
from alchemcore import registry
from alchemcore._plugins.contract import options_of
from alchemcore.cli import flags
from alchemcore.cli.group import cli
from alchemcore.config import impossible_options, schema, settings, sums
from alchemcore.config.keys import keys_of
from alchemcore.numerics.threads import using_threads
from alchemcore.runner import jobs, workers
from alchemcore.testing import HarmonicModel
from alchemcore_network import _options as network
from model_files import AtmModel, mdout_text, namd_text, namd_ti_text, switch_text, write_xvg_leg
from multistate_files import write_multistate
from support import FIXTURES


class Case(NamedTuple):
    """`value` changes the outcome, beside the keys in `beside`, on the folder `data`.

    `data` is "plain" or a variant that each kind of data has, or else a folder of its own.
    `estimator` runs it where the command does not name one.
    """

    value: object
    beside: Mapping = MappingProxyType({})
    data: str = "plain"
    estimator: str = "mbar"


THIN, DETECT = {"prep.decorrelate": True}, {"prep.auto_equilibrate": True}
BOOTSTRAP = {"estimators.*.uncertainty": "bootstrap", "estimators.*.bootstrap_samples": 2}
WORK = {"temperature": 300, "parsers.work.unit": "kt", "reverse": ["works/back.txt"]}
LAMMPS_FEP = {"temperature": 300, "parsers.lammps.unit": "kcal"}
LAMMPS = {
    **LAMMPS_FEP,
    "parsers.lammps.state": "v_lambda",
    "parsers.lammps.energy": "c_FEP[1]",
    "parsers.lammps.target": "v_target",
    "parsers.lammps.delta": "v_delta",
    "parsers.lammps.backward": "c_back[1]",
    "parsers.lammps.forward": "c_ahead[1]",
}
ONE_STEP = {
    **LAMMPS_FEP,
    "parsers.lammps.energy": "c_FEP[1]",
    "parsers.lammps.windows": 1,
    "parsers.lammps.reverse_files": "*10.fep",
}
SUM = {"combine.sum.terms": {"main": 1}}
CONSTANT = {**SUM, "combine.sum.constant": 1, "combine.sum.constant_unit": "kt"}
EDGES = {"network.edges": [{"from": "a", "to": "b", "terms": {"main": 1}}]}
MEASURED = {**EDGES, "network.experimental": "measured.csv", "network.experimental_unit": "kt"}
PATTERN = {"network.pattern": "edges/{from}~{to}/{leg}", "network.terms": {"x": 1}}
DECOUPLES = {"layouts.cycles.direction": "decouple"}
LEG = {"inputs": None, "legs.a.inputs": ["plain/windows"]}

# `estimators.*.KEY` stands for each estimator that has the key and no line of its own.
CASES = {
    "inputs": Case(["drifting/windows"]),
    "reverse": Case(["works/back.txt"], {**WORK, "reverse": None}, "works/ahead.txt", "nes"),
    "repeats": Case([["plain/windows"], ["drifting/windows"]], {"inputs": None}),
    "parser": Case("gomc"),
    "temperature": Case(310),
    "stage": Case("coul", data="staged"),
    "lambda_range": Case("0:0.5"),
    "state_range": Case("1:2"),
    "select": Case("A~B/complex", {"select": "A~B/solvent"}, "reported/raw.tsv"),
    "uncertainty": Case("none"),
    "jobs": Case(2),
    "scheduler": Case("a-mock"),
    "executor": Case("dask"),
    "commands.init.output": Case("out/other.toml"),
    "strict": Case(True, {"estimators.*.uncertainty": "none"}, "ramp"),
    "legs.a.inputs": Case(["drifting/windows"], LEG),
    "legs.a.reverse": Case(
        ["plain/switches/r"], {**LEG, "legs.a.inputs": ["plain/switches/f"]}, estimator="nes"
    ),
    "legs.a.repeats": Case([["plain/windows"], ["drifting/windows"]], {"inputs": None}),
    "legs.a.parser": Case("gomc", LEG),
    "legs.a.temperature": Case(310, LEG),
    "legs.a.stage": Case("coul", {**LEG, "legs.a.inputs": ["staged/windows"]}),
    "legs.a.lambda_range": Case("0:0.5", LEG),
    "legs.a.state_range": Case("1:2", LEG),
    "legs.a.select": Case(
        "A~B/complex", {**LEG, "legs.a.inputs": ["reported"], "legs.a.select": "A~B/solvent"}
    ),
    "legs.a.estimators": Case(["bar"], LEG),
    "plugins.disable": Case(["checks"]),
    "prep.sort": Case(False, data="swapped"),
    "prep.drop_duplicates": Case(False, THIN, "coarse"),
    "prep.conservative": Case(False, THIN),
    "prep.fast": Case(True, THIN),
    "prep.nskip": Case(37, DETECT, "drifting"),
    "prep.lower": Case(5),
    "prep.upper": Case(20),
    "prep.step": Case(2),
    "prep.remove_burnin": Case(10),
    "prep.auto_equilibrate": Case(True, {"prep.auto_equilibrate": False}, "drifting"),
    "prep.common_start": Case(True, {"prep.common_start": False}, "late"),
    "prep.decorrelate": Case(True),
    "prep.u_nk_observable": Case("epot", THIN),
    "analysis.overlap_summary": Case(True),
    "analysis.target_error": Case(0.001),
    "analysis.convergence": Case("none"),
    "analysis.convergence_points": Case(2),
    "analysis.blocks": Case(2),
    "analysis.traces": Case(True),
    "checks.min_overlap": Case(0.99),
    "checks.tolerance_kcal": Case(1000, {"checks.min_samples": 200}),
    "checks.min_round_trips": Case(10_000, data="openmm"),
    "checks.min_samples": Case(10_000),
    "checks.min_effective_samples": Case(10_000),
    "checks.max_discarded": Case(0, DETECT, "drifting"),
    "checks.max_error_ratio": Case(100, data="slow"),
    "checks.false_alarm_rate": Case(0, {"checks.false_alarm_rate": 1}, "ramp"),
    "checks.disagreement_sigma": Case(1e6, data="curved", estimator="ti"),
    "output.intervals": Case(True, {"output.format": "text"}),
    "output.units": Case("kj"),
    "output.format": Case("csv"),
    "output.path": Case("out/result"),
    "output.report": Case("out/report.html"),
    "output.verbose": Case(True, {"output.format": "text"}),
    "output.figures": Case(["all"], {"output.report": "out/report.html"}),
    "output.folder": Case("out/store"),
    "parsers.amber.absent_dvdl_is_zero": Case(True, data="amber-zero", estimator="ti"),
    "parsers.amber.every_step": Case(True, data="amber", estimator="ti"),
    "parsers.gromacs.switch_from": Case(0.5, data="plain/switches/f", estimator="nes"),
    "parsers.gromacs.switch_to": Case(0.5, data="plain/switches/f", estimator="nes"),
    "parsers.gromacs.switch_lambdas": Case("0 0.1 1", data="plain/switches/f", estimator="nes"),
    "parsers.gromacs.switch_ps": Case(99, data="plain/switches/f", estimator="nes"),
    "parsers.lammps.unit": Case("kj", LAMMPS, "lammps"),
    "parsers.lammps.state": Case("v_absent", LAMMPS, "lammps"),
    "parsers.lammps.energy": Case("c_back[1]", LAMMPS, "lammps"),
    "parsers.lammps.target": Case("v_absent", LAMMPS, "lammps"),
    "parsers.lammps.delta": Case("v_absent", LAMMPS, "lammps", "ti"),
    "parsers.lammps.backward": Case("c_ahead[1]", LAMMPS, "lammps", "ti"),
    "parsers.lammps.forward": Case("c_back[1]", LAMMPS, "lammps", "ti"),
    "parsers.lammps.windows": Case(2, ONE_STEP, "lammps/one-step"),
    "parsers.lammps.step": Case(0.002, ONE_STEP, "lammps/one-step"),
    "parsers.lammps.reverse_files": Case("*01.fep", ONE_STEP, "lammps/one-step"),
    "parsers.namd.timestep_fs": Case(2, {"temperature": 300}, "namd", "bar"),
    "parsers.namd.full_elect_frequency": Case(4, {"temperature": 300}, "namd", "bar"),
    "parsers.openmm.sampled_ends": Case(True, data="openmm"),
    "parsers.namd-ti.timestep_fs": Case(2, {"prep.lower": 0.1}, "namd-ti", "ti"),
    "parsers.work.unit": Case("kj", WORK, "works/ahead.txt", "nes"),
    "parsers.work.reverse_sign": Case("forward", WORK, "works/ahead.txt", "nes"),
    "estimators.*.uncertainty": Case("none"),
    "estimators.*.bootstrap_samples": Case(3, BOOTSTRAP),
    "estimators.*.seed": Case(1, BOOTSTRAP),
    "estimators.*.max_iterations": Case(1),
    "estimators.*.tolerance": Case(0.5),
    "estimators.*.path": Case("direct"),
    "estimators.mbar.initial_f_k": Case([0, 3, 9], {"estimators.*.tolerance": 0.5}),
    "estimators.mbar.compute_uncertainty": Case(False),
    "estimators.mbar.parallel": Case(True),
    "estimators.bar.method": Case("bisection", {"estimators.*.tolerance": 0.01}),
    "estimators.ti.method": Case("simpson"),
    "estimators.nes.min_overlap": Case(0.99),
    "estimators.nes.min_switches": Case(0),
    "combine.sum.terms": Case({"main": 2}, SUM),
    "combine.sum.kd": Case(True, SUM),
    "layouts.cycles.reference": Case("a", data="project/edge"),
    "network.reference": Case("a", EDGES),
    "network.anchors": Case(["a"], MEASURED),
    "combine.sum.basis": Case(["by hand"], SUM),
    "layouts.cycles.sums": Case(False, data="project/edge"),
    "layouts.cycles.experimental": Case("project/measured.csv", data="project/edge"),
    "layouts.cycles.direction": Case("mutate", data="project/ligand"),
    "layouts.cycles.restraint": Case("project/restraint.itp", DECOUPLES, "project/ligand"),
    "layouts.cycles.boresch": Case([0.5, 90, 90, 4184, 41.84], DECOUPLES, "project/ligand"),
    "combine.sum.constant": Case(2, CONSTANT),
    "combine.sum.constant_unit": Case("kj", CONSTANT),
    "combine.sum.constant_label": Case("restraint", CONSTANT),
    "network.edges": Case(EDGES["network.edges"]),
    "network.pattern": Case("edges/{to}~{from}/{leg}", PATTERN),
    "network.terms": Case({"x": -1}, PATTERN),
    "network.estimator": Case("ti", {**EDGES, "estimators.ti": {}}),
    "network.experimental": Case("other.csv", MEASURED),
    "network.experimental_unit": Case("kj", MEASURED),
    "network.experimental_column": Case("second", MEASURED),
    "network.experimental_error_column": Case("second", MEASURED),
    "network.experimental_quantity": Case(
        "IC50", {**MEASURED, "network.experimental": "other.csv", "network.experimental_unit": "nM"}
    ),
    "network.experimental_temperature": Case(277, MEASURED),
    "network.reverse": Case(
        "{from}k{to}/back.txt",
        {**WORK, "reverse": None, "network.pattern": "{from}k{to}/ahead.txt"},
        "works/ahead.txt",
        "nes",
    ),
}

# Only the data can tell that these are idle: these two fits have no one overlap matrix, and a
# replica's rows have no times but their positions.
IDLE_BY_DATA = {
    ("ti", "--overlap-summary"),
    ("atm", "--overlap-summary"),
    ("atm", "--sort"),
    # These tables give TI nothing without --lammps-step, which the plugin's own tests try.
    ("ti", "--lammps-step"),
    ("ti", "--lammps-windows"),
    ("ti", "--lammps-reverse-files"),
    ("atm", "--drop-duplicates"),
    # The replicas here are of energies alone. test_exchange.py tries ATM's.
    ("ti", "--min-round-trips"),
    ("atm", "--min-round-trips"),
    # test_effects.py tries this on faults of a known size.
    *((name, "--tolerance-kcal") for name in ("analyze", *registry.estimators)),
}
FOLDERS = {"u_nk": "windows", "dhdl": "windows", "switches": "switches", "atm": "atm"}
COMMANDS = {name: cli.get_command(click.Context(cli), name) for name in cli.list_commands(None)}
del COMMANDS["plan"]  # its own flags are tried in test_planning.py
del COMMANDS["show"]  # it reads no data; its flags are tried in test_one_screen.py


def write_data():
    model = HarmonicModel((0, 0.5, 1), shift=1.5)
    x = model.sample(150, tau=6)
    drifting = [window + 4 * np.exp(-np.arange(150) / 10) for window in x]
    write = functools.partial(write_xvg_leg, energy="Potential Energy")
    write("plain/windows", model, x)
    write("edges/a~b/x", model, x)
    write_multistate(Path("openmm/run.nc"), unsampled=True)
    shutil.copytree(FIXTURES / "gromacs-methanol", "staged/windows")
    shutil.copytree(FIXTURES / "lammps-harmonic", "lammps")
    shutil.copytree(FIXTURES / "openfe-tables", "reported")
    write("drifting/windows", model, drifting)
    write("slow/windows", model, x)
    for system in ("project/edge/a~b", "project/ligand"):
        write(f"{system}/complex", model, x)
        write(f"{system}/solvent", model, model.sample(150))
    shutil.copy(FIXTURES / "gromacs-host-guest/complex/restraint.itp", "project")
    Path("project/measured.csv").write_text("ligand,dG (kcal/mol)\na,1\nb,2\n")
    write(
        "late/windows", model, [window - 4 * (np.arange(150) < 30) for window in model.sample(150)]
    )
    write("ramp/windows", model, [window + np.linspace(0, 9, 150) for window in x])
    write("coarse/windows", model, x, times=np.arange(150) // 2)
    write("swapped/windows", model, x, times=np.r_[:70, 71, 70, 72:150])
    write("curved/windows", model, [x[0] / 100 + 3, x[1] / 100 - 3, x[2] / 100 + 3])
    atm, generator = AtmModel(), np.random.default_rng(0)
    atm.write("plain/atm", 150, tau=6)
    atm.write("slow/atm", 150, tau=6)
    texts = {"measured.csv": "ligand,dG,second\na,1,2\nb,2,7\n", "other.csv": "a,1\nb,5\n"}
    for number, (ids, u) in enumerate(atm.replicas(150, tau=3)):
        texts[f"drifting/atm/r{number}/model.out"] = atm.text(ids, u + 15 * (np.arange(150) < 10))
        texts[f"late/atm/r{number}/model.out"] = atm.text(
            ids, u + 15 * (np.arange(150) < 30) * (ids < 5)
        )
        ramp = np.linspace(-15, 15, 150) if number == 0 else 0
        texts[f"ramp/atm/r{number}/model.out"] = atm.text(generator.permutation(ids), u + ramp)
    for side, mean in (("f", 5), ("r", -3)):
        for number, text in enumerate(
            switch_text(generator.normal(mean, 1.4, 4), side == "r", generator)
        ):
            lines = text.splitlines(keepends=True)
            texts[f"plain/switches/{side}/{number}.xvg"] = text
            texts[f"ramp/switches/{side}/{number}.xvg"] = text
            lines[20], lines[21] = lines[21], lines[20]
            texts[f"swapped/switches/{side}/{number}.xvg"] = "".join(lines)
    for number, text in enumerate(switch_text(np.repeat([4, 6, 4, 6], 30), False, generator)):
        texts[f"slow/switches/{number}.xvg"] = text
    texts["works/ahead.txt"], texts["works/back.txt"] = "4.1\n5.2\n6.3\n", "-2.1\n-3.4\n-4.5\n"
    forward = namd_text(generator.normal(0.3, 0.3, 30))
    for lam in (0, 1):
        texts[f"namd-ti/{lam}.alch"] = namd_ti_text(lam, np.sin(np.arange(180)).reshape(30, 6))
    texts["namd/forward.fepout"] = forward
    texts["namd/back.fepout"] = forward.replace("0 LAMBDA2 1", "1 LAMBDA2 0").replace(
        "[ 0 1 ]", "[ 1 0 ]"
    )
    values = "".join(f"{value:12.4f}\n" for value in generator.normal(size=1000))
    summary = f"Summary of dvdl values over 1000 steps:\n{values}End of dvdl summary\n"
    for k in range(3):
        text = mdout_text(model, k, x[k][:10])
        timings = "-" * 80 + "\n   5.  TIMINGS"
        texts[f"amber/{k}.out"] = text.replace(timings, summary + timings)
        far_from_zero = mdout_text(model, k, x[k][:10] + 20)
        texts[f"amber-zero/{k}.out"] = far_from_zero.replace(" DV/DL ", " other ", 2)
    for name, text in texts.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


HOW_IT_RAN = []


@pytest.fixture(scope="module", autouse=True)
def folder(tmp_path_factory):
    """Options that change only how the work is shared are seen by mocks, in `HOW_IT_RAN`."""
    fit_multistate = alchemcore_mbar.fit_multistate

    def in_processes(self, tasks, number, options):
        HOW_IT_RAN.append(f"{number} workers")
        return [task() for task in tasks]

    def sharing_cores(threads):
        HOW_IT_RAN.append(f"{threads} cores")
        return using_threads(1)

    def cluster(self, tasks, number, options):
        raise ac.InputError(f"sent to {options.scheduler}")

    def in_threads(*args, threads, **values):
        HOW_IT_RAN.append(f"{threads} threads")
        return fit_multistate(*args, **values)

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("options"))
        patch.setattr(type(registry.executors["processes"]), "map", in_processes)
        patch.setattr(jobs, "using_threads", sharing_cores)
        patch.setattr(workers, "cores", lambda: 1)
        patch.setattr(type(registry.executors["dask"]), "map", cluster)
        patch.setattr(flags, "cores", lambda: 3)
        patch.setattr(os, "cpu_count", lambda: 3)
        patch.setattr(alchemcore_mbar, "fit_multistate", in_threads)
        # The report is slow to draw, and has tests of its own.
        patch.setattr(
            type(registry.writers["html"]),
            "write",
            lambda self, results: f"a report of {results.output['figures']}",
        )
        patch.setattr(schema, "_wants_figures", lambda output: False)
        write_data()
        yield


class Outcome(NamedTuple):
    code: int
    shown: object
    files: dict
    how: list


def without_echo(record):
    return {key: value for key, value in record.items() if key != "provenance"}


@functools.cache
def outcome(words, toml=""):
    """What a user can see of a run, and its messages."""
    Path("run.toml").write_text(toml)
    HOW_IT_RAN.clear()
    result = CliRunner().invoke(cli, words)
    assert "unexpected" not in result.stderr
    files = {path: path.read_text() for path in Path("out").rglob("*") if path.is_file()}
    shutil.rmtree("out", ignore_errors=True)
    shown = result.stdout
    if shown.startswith("{"):
        shown = json.loads(shown, object_hook=without_echo)
    if isinstance(result.exception, ac.CoreError):
        shown = "a traceback"
    return Outcome(result.exit_code, shown, files, list(HOW_IT_RAN)), result.stderr


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value)


def as_words(flag, value):
    if isinstance(value, list):
        value = ",".join(map(str, value))
    return [f"{flag}={str(value).lower() if isinstance(value, bool) else value}"]


def case_of(key):
    section, *rest = key.split(".")
    general = f"estimators.*.{rest[-1]}" if section == "estimators" else key
    assert key in CASES or general in CASES, f"add a case for {key}"
    return CASES.get(key) or CASES[general]


def keys_for(case, estimator):
    data = case.data
    if Path(data, "windows").exists():
        data = f"{data}/{FOLDERS[registry.estimators[estimator].takes]}"
    keys = {"inputs": [data], "output.format": "json", **case.beside}
    return {key.replace("*", estimator): value for key, value in keys.items()}


def run_toml(keys, estimator, *words):
    lines = [f"{key} = {as_toml(value)}" for key, value in keys.items() if value is not None]
    if not any(key.startswith(f"estimators.{estimator}.") for key in keys):
        lines.append(f"estimators.{estimator} = {{}}")
    return outcome(("run", "run.toml", *words), "\n".join(lines))


def run_command(name, keys, estimator, *words):
    if name == "run":
        return run_toml(keys, estimator, *words)
    names = {**COMMANDS[name].flag_names(), "reverse": "--reverse"}
    given = list(keys["inputs"])
    if name == "init":
        given = [given[0].removesuffix("/ahead.txt"), "--output", "out/run.toml"]
    for key, value in keys.items():
        if key in names and value is not None:
            given += as_words(names[key], value)
    return outcome((name, *given, *words))


def assert_changed(before, after):
    (old, _), (new, said) = before, after
    assert new.code != 2 and "option-unused" not in said, said
    assert new != old


def every_key():
    tables = {
        "": [*keys_of(settings.InputOptions), *keys_of(settings.RunOptions), "repeats"],
        "legs.a.": [*keys_of(settings.InputOptions), "repeats", "estimators"],
        "checks.": [
            key for cls in impossible_options.check_option_classes() for key in keys_of(cls)
        ],
        "combine.sum.": [*keys_of(sums.ConstantOptions), "terms"],
        "network.": [*keys_of(network.NetworkOptions), "terms", "edges"],
        "plugins.": ["disable"],
    }
    tables.update({f"{name}.": keys_of(cls) for name, cls in schema.SECTIONS.items()})
    for section, known in (("parsers", registry.parsers), ("estimators", registry.estimators)):
        tables.update({f"{section}.{n}.": keys_of(options_of(p)) for n, p in known.items()})
    return sorted({prefix + key for prefix, keys in tables.items() for key in keys})


@pytest.mark.parametrize("key", every_key())
def test_every_key_changes_something(key):
    case = case_of(key)
    estimator = key.split(".")[1] if key.startswith("estimators.") else case.estimator
    keys = keys_for(case, estimator)
    before = run_toml(keys_for(Case(None), estimator) if "repeats" in key else keys, estimator)
    assert before[0].code == 0, before[1]
    assert_changed(before, run_toml({**keys, key: case.value}, estimator))


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_of_a_key_changes_something_or_is_refused(name):
    faults = {}
    for flag in COMMANDS[name].flags:
        try:
            check_flag(name, flag)
        except AssertionError as fault:
            faults[flag.opts[0]] = str(fault)[:300]
    assert not faults, json.dumps(faults, indent=1)


def check_flag(name, flag):
    case = case_of(".".join(flag.place))
    estimator = name if name in registry.estimators else case.estimator
    words = as_words(flag.opts[0], case.value)
    if flag.refusal:
        refused, said = outcome((name, "never-read", *words))
        assert refused.code == 2 and f"{flag.opts[0]}: {flag.refusal}" in said
    elif (name, flag.opts[0]) not in IDLE_BY_DATA:
        keys = keys_for(case, estimator)
        before = run_command(name, keys, estimator)
        assert before[0].code == 0, before[1]
        assert_changed(before, run_command(name, keys, estimator, *words))


# The flags that stand for no key of their own: the words that try each, and its case.
OTHER_FLAGS = {
    "--debug": (["--debug"], Case(None, data="lost")),
    "--parallel": (["--parallel"], Case(None)),
    "--reverse": (["--reverse", "works/back.txt"], CASES["reverse"]),
    "--help-all": (["--help-all"], Case(None)),
    "--output-format": (["--output-format", "json"], None),
    "--json": (["--json"], None),
}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_other_flag_changes_something(name):
    for param in COMMANDS[name].params:
        if isinstance(param, click.Argument | flags.Flag):
            continue
        words, case = OTHER_FLAGS[param.opts[0]]
        if name != "plugins":
            estimator = name if name in registry.estimators else case.estimator
            keys = keys_for(case, estimator)
            assert_changed(
                run_command(name, keys, estimator), run_command(name, keys, estimator, *words)
            )
        elif case is None:  # a listing has no error for --debug to show
            assert_changed(outcome((name,)), outcome((name, *words)))


def test_jobs_takes_the_place_of_parallel():
    assert "3 workers" in outcome(("ti", "plain/windows", "--parallel"))[0].how
    both = outcome(("ti", "plain/windows", "--parallel", "--jobs", "2"))[0]
    assert both.how == ["2 cores", "2 workers"]
