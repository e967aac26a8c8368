"""Figures as plugins: what the page lays out, and what a stranger's plugin can do to it."""

import html
import itertools
import re
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest

import alchemcore as ac
from alchemcore import registry
from alchemcore.drawing import COLOURS, RESIZABLE, Span, mark_spans, mark_stages
from alchemcore.results import EstimatorResult, NetworkResult, Stage
from support import FIXTURES, invoke, near, shared

pytest.importorskip("matplotlib")
from markupsafe import Markup
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from alchemcore_report import figures

SWITCHES = FIXTURES / "switches/run.toml"


class Line(ac.Figure):
    def __init__(self, name, **attributes):
        self.name = self.title = name
        vars(self).update(attributes)

    def draw(self, ax, shown):
        ax.axis("off")
        ax.plot([0, 1])


class Stranger:
    def __init__(self, *drawn, estimators=()):
        self.drawn, self.estimators = drawn, estimators

    @ac.hookimpl
    def alchemcore_figures(self):
        return self.drawn

    @ac.hookimpl
    def alchemcore_estimators(self):
        return self.estimators


def page(results):
    return registry.writers["html"].write(results)


def titles(text):
    return [html.unescape(title) for title in re.findall(r'<img src="[^"]*" alt="([^"]*)"', text)]


def axes():
    return Figure().subplots()


@pytest.fixture(scope="module")
def switches():
    return ac.run(SWITCHES)


def test_loading_plugins_imports_nothing_heavy():
    code = (
        "import sys; from alchemcore import registry; assert 'dhdl' in registry.figures; "
        "print({'matplotlib', 'jinja2', 'scipy', 'alchemcore.results'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_figures_come_by_rank_and_then_by_hook_order(switches):
    given = []
    stranger = Stranger(
        Line("z"),
        Line("a", shows="comparison", applies=lambda shown: given.append(shown) or True),
        Line("first", rank=1),
        Line("never", applies=lambda shown: False),
        Line("no-network", shows="network"),
    )
    with registry.isolated(stranger, disable=["nes"]):
        assert titles(page(switches)) == ["first", "z", "a"]
    assert given == [switches.typed.results]


def fail(*_):
    raise KeyError("<b>")


@pytest.mark.parametrize(
    "fault",
    [{"applies": fail}, {"draw": fail}, {"draw": lambda ax, shown: ax.set_title(r"$\nosuch$")}],
    ids=["applies", "draw", "save"],
)
def test_a_fault_costs_only_that_figure(switches, fault):
    stranger = Stranger(Line("before"), Line("broken", **fault), Line("after"))
    message = "the figure 'broken' of the plugin Stranger failed"
    with (
        registry.isolated(stranger, disable=["nes"]),
        pytest.warns(ac.DataWarning, match=rf"^\[plugin-failed\] {message}"),
    ):
        text = page(switches)
    assert titles(text) == ["before", "after"] and "<b>" not in text
    assert re.search(f"<h4>before.*{message}.*<h4>after", html.unescape(text), re.S)


def test_the_command_prints_a_fault_and_succeeds(tmp_path):
    with registry.isolated(Stranger(Line("broken", draw=fail))):
        result = invoke("run", SWITCHES, "--report", tmp_path / "report.html")
    assert result.exit_code == 0 and "[plugin-failed] the figure 'broken'" in result.stderr
    assert len(titles((tmp_path / "report.html").read_text(encoding="utf-8"))) == 3


@pytest.mark.parametrize("kind", [str, Markup])
def test_titles_and_captions_stay_text(switches, kind):
    markup = '"><script>{{ 7*7 }}'
    stranger = Stranger(Line("odd", title=kind(markup), caption=kind(markup)))
    with registry.isolated(stranger, disable=["nes"]):
        text = page(switches)
    assert "<script" not in text and html.unescape(text).count(markup) == 3


def test_a_strangers_details_enter_none_of_our_figures():
    keys = ("dhdl", "work", "by_number", "profile", "forward_leg", "reverse_leg")

    class Lookalike(registry.estimators["bar"]):
        name = "lookalike"

        def fit(self, data):
            return replace(super().fit(data), details={key: {"delta_f": 1.0} for key in keys})

    with registry.isolated(Stranger(estimators=[Lookalike])), warnings.catch_warnings():
        warnings.simplefilter("error", ac.DataWarning)
        inputs = [FIXTURES / "amber-harmonic"]
        results = ac.run({"inputs": inputs, "estimators": {"lookalike": {}}})
        drawn = titles(page(results))
    assert "Estimators by interval" in drawn
    assert set(drawn) <= {
        "Estimators by interval",
        "Convergence",
        "Plan for the next run",
        "Variance share",
    }
    for draw in (figures.dhdl, figures.work_distributions, figures.perturbation_energies):
        with pytest.raises(ac.UnsupportedError):
            draw(axes(), results.result())


@pytest.mark.parametrize("saved", ["results.json", "store"])
def test_a_report_of_what_release_0_1_0_saved(saved):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ac.DataWarning)
        drawn = titles(page(ac.load(shared(f"released/0.1.0/{saved}"))))
    assert {"Overlap", "dH/dλ", "Perturbation energy, reverse leg"} <= set(drawn)
    assert drawn.count("Estimators by interval") == 1


def test_the_functions_of_atm():
    result = ac.run(FIXTURES / "atm/run.toml", analysis={"traces": True}).result()
    for leg in ("forward", "reverse"):
        details = result["details"][f"{leg}_leg"]
        figures.overlap(ax := axes(), result, leg)
        assert ax.collections[0].get_array().tolist() == details["overlap_matrix"]
        figures.perturbation_energies(ax := axes(), result, leg)
        width = details["perturbation_edges"][1] - details["perturbation_edges"][0]
        areas = [line.get_ydata().sum() * width for line in ax.lines]
        assert areas == near([1] * len(details["state_ids"]))
    with pytest.raises(ac.UnsupportedError):
        figures.overlap(axes(), result, "sideways")
    figures.edge_comparison(ax := axes(), [result])
    assert list(ax.lines[0].get_ydata()) == near([edge["delta_f"] for edge in result["edges"]])
    figures.variance_share(ax := axes(), result)
    assert sum(bar.get_height() for bar in ax.patches) == near(100)
    assert result["traces"][0]["label"] == "perturbation energy"
    unlabelled = [{**trace, "label": ""} for trace in result["traces"]]
    figures.time_series(ax := axes(), {**result, "traces": unlabelled})
    assert ax.get_ylabel().startswith("perturbation energy")


def test_the_functions_of_switches_need_their_plugin(switches):
    result = switches.result()
    figures.switch_convergence(ax := axes(), result)
    assert ax.lines[0].get_ydata()[-1] == near(result["delta_f"])
    figures.switch_profile(ax := axes(), result)
    assert list(ax.lines[1].get_ydata()) == result["details"]["profile"]["reverse"]
    for draw in (figures.overlap, figures.convergence, figures.time_series):
        with pytest.raises(ac.UnsupportedError):
            draw(axes(), result)
    with registry.isolated(disable=["nes"]), pytest.raises(ac.UnsupportedError, match="plugin"):
        figures.work_distributions(axes(), result)


def test_records_become_typed(switches):
    assert EstimatorResult.from_record(switches.result()) == switches.typed.results[0]
    ligand = {"name": "a", "aligned": -8.0, "experimental": -9.0}
    network = {"estimator": "mbar", "temperature_k": 300, "edges": [], "ligands": [ligand]}
    figures.calculated_vs_experimental(ax := axes(), network)
    assert ax.lines[1].get_xydata().tolist() == [[-9, -8]]
    with pytest.raises(ac.ParseError, match="'estimator' is missing"):
        NetworkResult.from_record({})


def stage_names(axis):
    return [label.get_text().strip() for label in axis.get_minorticklabels()]


def dashed(ax):
    return [line.get_xydata()[0].max() for line in ax.lines if line.get_linestyle() == "--"]


def report_axes():
    canvas = Figure(figsize=(4.8, 3.6), layout="constrained")
    canvas.set_label(RESIZABLE)
    return FigureCanvasAgg(canvas).figure.subplots()


def any_overlap(ax, texts):
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in texts]
    return any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


@pytest.fixture(scope="module")
def methanol():
    analysis = {"traces": True, "overlap_summary": True}
    return ac.run(FIXTURES / "gromacs-methanol/run.toml", analysis=analysis)


@pytest.mark.parametrize("name", ["overlap", "dhdl", "time-series", "variance-share"])
def test_stages_are_named_on_each_axis_of_states(methanol, name):
    figure = registry.figures[name]
    result = next(filter(figure.applies, methanol.typed.results))
    figure.draw(ax := axes(), result)
    assert stage_names(ax.yaxis if name == "time-series" else ax.xaxis) == ["coul", "vdw"]


def test_stages_have_a_table(methanol):
    table = re.search('<table class="stages">(.*?)</table>', page(methanol), re.S)[1]
    assert re.findall(r"<tr><th>(\w+)", table) == ["stage", "coul", "vdw", "total"]


def test_a_stage_is_marked_between_its_states_in_either_direction():
    states = [(0, 0), (0.5, 0), (1, 0), (1, 0.2), (1, 0.6), (1, 1)]
    back = [
        Stage(name=name, from_lambda=start, to_lambda=end, delta_f=0, uncertainty=None)
        for name, start, end in (("vdw", (1, 1), (1, 0)), ("$q$", (1, 0), (0, 0)))
    ]
    mark_stages((ax := axes()).xaxis, states, back)
    assert stage_names(ax.xaxis) == [r"\$q\$", "vdw"] and dashed(ax) == [2]
    assert list(ax.xaxis.get_minorticklocs()) == [1, 3.5]
    for others in ([None, None], [0.0, 1.0], []):
        mark_stages((ax := axes()).xaxis, others, back)
        assert not ax.lines and not stage_names(ax.xaxis)


def test_names_of_short_stages_take_separate_rows():
    spans = [Span("restraint", 0, 2), Span("coul", 2, 5), Span("vdw", 5, 99)]
    mark_spans((ax := axes()).xaxis, spans)
    assert [label.get_text().count("\n") for label in ax.xaxis.get_minorticklabels()] == [0, 1, 0]


@pytest.mark.parametrize(("states", "values"), [(30, 88), (34, 100), (100, 0)])
def test_a_large_matrix_gets_room_and_shows_the_values_that_fit(methanol, states, values):
    matrix = (np.eye(states, k=-1) + np.eye(states) + np.eye(states, k=1)) / 3
    overlap = {"scalar": 0, "eigenvalues": [], "matrix": matrix.tolist()}
    overlap["lambdas"] = np.linspace(0, 1, states).tolist()
    result = {**methanol.result(), "overlap": overlap, "stages": []}
    figures.overlap(ax := report_axes(), result)
    assert ax.figure.get_figwidth() > 9 and len(ax.texts) == values
    assert not any_overlap(ax, ax.texts)
    figures.overlap(ax := Figure(figsize=(4, 3)).subplots(), result)
    assert ax.figure.get_figwidth() == 4 and not ax.texts


def test_the_lowest_overlap_of_many_is_named(methanol):
    step = {"delta_f": 0, "uncertainty": 0}
    edges = [
        {
            **step,
            "from_lambda": k / 100,
            "to_lambda": (k + 1) / 100,
            "overlap": 0.01 + abs(k - 40) / 99,
        }
        for k in range(100)
    ]
    figures.neighbour_overlap(ax := axes(), {**methanol.result(), "edges": edges, "stages": []})
    assert ax.get_legend_handles_labels()[1][0] == "lowest: 0.01, from 0.4 to 0.41"


def test_rows_of_time_series_keep_the_numbers_of_their_windows(methanol):
    result = methanol.result()
    many = {key: [result[key][0]] * 95 for key in ("traces", "windows")}
    figures.time_series(ax := axes(), {**result, **many})
    assert [int(label.get_text()) for label in ax.get_yticklabels()] == list(2 * ax.get_yticks())


def network_of(links, **more):
    edges = [{"from": f"ligand {a}", "to": f"ligand {b}", "delta_f": 1.0} for a, b in links]
    return {"estimator": "mbar", "temperature_k": 300, "edges": edges, "ligands": [], **more}


@pytest.mark.parametrize(
    "links",
    [
        [(0, 1)],
        [(0, 1), (1, 2), (2, 0), (3, 4)],
        [(0, k) for k in range(1, 50)],
        [(k, k + 1) for k in range(49)],
    ],
    ids=["pair", "parts", "star", "chain"],
)
def test_a_graph_keeps_names_apart_and_marks_its_outlier(links):
    network = network_of(links)
    network["edges"][-1]["outlier"] = True
    figures.network_graph(ax := report_axes(), network)
    names = {text.get_text(): text for text in ax.texts if text.get_text().startswith("ligand")}
    assert len(names) == np.max(links) + 1 and not any_overlap(ax, names.values())
    arrows = [text for text in ax.texts if not text.get_text()]
    (marked,) = [arrow for arrow in arrows if arrow.arrowprops["color"] == COLOURS[1]]
    ends = [names[f"ligand {k}"].get_position() for k in links[-1]]
    assert len(arrows) == len(links) and [marked.xyann, marked.xy] == ends


def test_edges_stand_against_the_difference_of_their_measurements():
    ligands = [{"name": "ligand 0", "experimental": -9}, {"name": "ligand 1", "experimental": -7}]
    figures.edges_vs_experimental(ax := axes(), network_of([(1, 0), (1, 2)], ligands=ligands))
    assert ax.lines[1].get_xydata().tolist() == [[-2, 1]]
    with pytest.raises(ac.UnsupportedError):
        figures.edges_vs_experimental(axes(), network_of([(0, 1)]))


@pytest.fixture(scope="module")
def campaign():
    return ac.run(FIXTURES / "campaign/run.toml")


def runs_drawn(monkeypatch, results, *wanted):
    drawn = []
    legs = {run.provenance.inputs: leg.leg for leg in results.typed.results for run in leg.repeats}

    def note(runs):
        drawn.extend((legs[run[0].provenance.inputs], run[0].repeat) for run in runs)
        return [[] for _ in runs]

    monkeypatch.setattr("alchemcore_report._page.run_pictures", note)
    monkeypatch.setattr("alchemcore_report._page.network_pictures", lambda network: [])
    return drawn, page(replace(results, output={"figures": wanted}))


def test_any_run_can_be_drawn(monkeypatch, campaign):
    runs = [(leg.leg, run.repeat) for leg in campaign.typed.results for run in leg.repeats]
    drawn, text = runs_drawn(monkeypatch, campaign)
    assert len(drawn) == 8 and f"{len(runs) - 8} others" in text and "--figures all" in text
    drawn, text = runs_drawn(monkeypatch, campaign, "all")
    assert drawn == runs and "--figures" not in text
    leg, repeat = runs[-1]
    assert runs_drawn(monkeypatch, campaign, f"{leg} [{repeat}]")[0] == [runs[-1]]
    assert runs_drawn(monkeypatch, campaign, leg)[0] == [run for run in runs if run[0] == leg]
    bound = [run for run in runs if run[0].endswith("/complex")]
    assert bound and runs_drawn(monkeypatch, campaign, "*/complex")[0] == bound


def test_figures_that_cannot_be_given_are_not_passed_over(monkeypatch, campaign):
    with pytest.warns(ac.DataWarning, match="option-unused.*'<b>x'"):
        drawn, text = runs_drawn(monkeypatch, campaign, "<b>x")
    assert len(drawn) == 8 and "&lt;b&gt;x" in text
    with pytest.raises(ac.ConfigError, match="needs `report`"):
        ac.run(SWITCHES, output={"figures": ["all"]})


def test_the_page_has_the_statistics_and_spreads_of_edges(monkeypatch, campaign):
    rmse, mue = ({"value": value, "low": 0, "high": 9} for value in (1.23, 0.98))
    edge = {**campaign.network["edges"][0], "repeats": 3, "repeat_spread": 7.65, "experimental": 4}
    statistics = {"edges": 5, "rmse": rmse, "mue": mue}
    network = {**campaign.network, "edges": [edge], "edge_statistics": statistics}
    _, text = runs_drawn(monkeypatch, replace(campaign, network=network))
    assert re.search(r"<th>5 edges.*?RMSE[^\n]*1.23.*?MUE[^\n]*0.98", text, re.S)
    assert re.search(r'>3<td class="n">7.65\s*<td class="n">4.00', text)
