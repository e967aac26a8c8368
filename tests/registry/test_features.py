"""The product's features are plugins: each can be left out, replaced, or be at fault."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import pytest

import alchemcore as ac
from alchemcore import registry, testing
from alchemcore.campaign import Term
from alchemcore.io import files
from alchemcore.project import Leg, Project
from support import FIXTURES, codes, error, invoke, near, output, plugin, warning

METHANOL, AMBER = FIXTURES / "gromacs-methanol", FIXTURES / "amber-harmonic"
SUM = {"inputs": [str(AMBER)], "estimators": {"mbar": {}}, "combine": {"s": {"terms": {"main": 1}}}}


def test_a_parser_and_an_estimator_are_enough(tmp_path):
    kept = ("gromacs", "mbar", "core-writers", "core-observables")
    others = [plugin.name for plugin in registry.active_plugins() if plugin.name not in kept]
    toml = f"inputs = [{json.dumps(str(METHANOL))}]\n[plugins]\ndisable = {json.dumps(others)}\n"
    (tmp_path / "run.toml").write_text(toml)
    document = json.loads(invoke("run", tmp_path / "run.toml").stdout)
    expected = registry.estimators["mbar"]().fit(ac.read_data(METHANOL / "*.xvg*", "u_nk")).estimate
    assert document["results"][0]["delta_f"] == near(expected.delta_f)
    assert document["verdict"] == "caution" and codes(document) == {"not-screened", "not-checked"}


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("network", {"network": {"edges": []}}),
        ("restraints", {"combine": {"s": {"boresch": {}}}}),
        ("workers", {"scheduler": "tcp://127.0.0.1:1"}),
        ("text", {"output": {"format": "text"}}),
        ("tables", {"output": {"format": "csv"}}),
    ],
)
def test_the_key_of_a_disabled_plugin_says_so(name, table):
    with pytest.raises(ac.ConfigError, match=f"the plugin '{name}', which is disabled"):
        ac.run(SUM, plugins={"disable": [name]}, **table)


def test_commands_without_their_plugins():
    with registry.isolated(disable=["folders"]):
        assert "'folders', which is disabled" in error("init", AMBER, code=2)
        assert "no layout finds a leg" in error("analyze", AMBER)


def without_places(document):
    """Paths are relative to the TOML file in a run, and to the working folder in `analyze`."""
    found = [(w["code"], w["severity"], w["leg"]) for w in document["warnings"]]
    values = [(r["leg"], r["delta_f"], r["uncertainty"]) for r in document["results"]]
    return found, values, document["combined"], document["network"], document["verdict"]


@pytest.mark.parametrize("name", ["campaign", "openfe-tables", "amber-harmonic"])
def test_analyze_is_init_and_then_run(tmp_path, monkeypatch, name):
    shutil.copytree(FIXTURES / name, tmp_path / "in")
    monkeypatch.chdir(tmp_path)
    if name == "campaign":  # cautions that only the search for the legs can give
        legs = tmp_path / "in/edges/lig_a~lig_b/complex"
        shutil.copytree(legs / "run1", legs / "run3")
        (tmp_path / "in/cut.gz").write_bytes(b"\x1f\x8b" + bytes(range(99)))
    document = output("analyze", "in")
    assert name != "campaign" or codes(document) >= {"repeat-left-out", "file-unreadable"}
    assert invoke("init", "in", "--output", "new.toml").exit_code == 0
    assert without_places(output("run", "new.toml")) == without_places(document)


def test_verbose_names_the_rule():
    said = invoke("analyze", FIXTURES / "campaign", "--verbose").stderr
    assert "by one-folder:" in said and "by repeat-label:" in said


def test_the_survey_opens_each_file_once_and_the_run_no_small_one(tmp_path, monkeypatch):
    shutil.copytree(FIXTURES / "campaign/edges/lig_a~lig_b/complex/run1", tmp_path / "leg")
    (tmp_path / "leg/notes.txt").write_text("Dear colleague,\n")
    seen, begin = [], files.Unpacker.__init__

    def counting(self, packed, name):
        seen.append(name)
        begin(self, packed, name)

    monkeypatch.setattr(files.Unpacker, "__init__", counting)
    ac.analyze(tmp_path)
    assert len(seen) == len(set(seen)) == len(list((tmp_path / "leg").iterdir()))


class Faulty(ac.Layout, ac.Correction, ac.Combiner, ac.Command, ac.Executor):
    """It raises, whatever it is asked."""

    name = "faulty"

    def recognise(self, *arguments):
        raise KeyError("oops")

    term = combine = run = map = recognise


def test_a_fault_costs_only_what_that_plugin_would_give():
    said = "'faulty' raised KeyError"
    with registry.isolated(plugin(layout=Faulty())):
        results = ac.analyze(AMBER)
        assert results.results and said in warning(results, "plugin-failed")["message"]
    with registry.isolated(plugin(correction=Faulty())):
        results = ac.run(SUM, combine={"s": {"faulty": {}}})
        assert results.results and said in results.failures[0]["message"]
        assert results.combined[0]["delta_f"] is None
    with registry.isolated(plugin(combiner=Faulty())):
        results = ac.run(SUM, faulty={})
        assert results.combined[0]["delta_f"] and said in results.failures[0]["message"]
    with registry.isolated(plugin(command=Faulty())):
        assert said in error("faulty", AMBER)
    with registry.isolated(plugin(executor=Faulty())), pytest.raises(ac.PluginError, match=said):
        ac.run(SUM, executor="faulty")


@pytest.mark.parametrize("role", ["layout", "correction", "combiner", "command", "executor"])
def test_the_contract_checks_find_it(role):
    with pytest.raises(testing.ContractError, match="oops"):
        getattr(testing, f"check_{role}")(Faulty())


@dataclass(frozen=True)
class Size:
    size: float = 1.0


class Sound(ac.Layout, ac.Correction, ac.Combiner, ac.Command, ac.Executor):
    """It does the least that each role asks."""

    name = "sound"
    Options = Size

    def recognise(self, survey, options):
        paths = tuple(parsed.file.path for parsed in survey.files if parsed.parser)
        return Project({"all": Leg(paths)}) if paths else None

    def term(self, options, legs):
        return Term("shift", options.size, uncertainty=0.5)

    def combine(self, legs, options, remarks):
        return {"legs": len(legs.names)}

    def run(self, paths, options):
        return f"{len(paths) * options.size}"

    def map(self, tasks, workers, options):
        with ThreadPoolExecutor(1) as pool:
            return list(pool.map(lambda task: task(), reversed(tasks)))


def test_each_role_works_by_its_name(tmp_path):
    roles = dict.fromkeys(["layout", "correction", "combiner", "command", "executor"], Sound())
    testing.check_plugin(plugin(**roles), [AMBER], tables={"sound": {"size": 2}})
    with registry.isolated(plugin(**roles)):
        assert [leg["name"] for leg in ac.analyze(AMBER).legs] == ["all"]
        assert invoke("sound", "a", "b", "--size", 2).stdout == "4.0\n"
        saved = {"format": "json", "path": tmp_path / "out.json"}
        results = ac.run(
            SUM, combine={"s": {"sound": {"size": 2}}}, sound={}, executor="sound", output=saved
        )
    leg, total = results.result(), results.combined[0]
    assert total["delta_f"] == near(leg["delta_f"] + 2)
    assert total["uncertainty"] ** 2 == near(leg["uncertainty"] ** 2 + 0.25)
    assert ac.load(tmp_path / "out.json")["extras"] == {"sound": {"legs": 1}}
    shown = invoke("show", tmp_path / "out.json").stdout
    assert "shift: 2.00 ± 0.50 kT (included)" in shown and 'sound: {"legs": 1}' in shown
