"""Each figure is one call from `Results` and from `Fit`."""

import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import alchemcore as ac
from alchemcore import registry
from support import FIXTURES, estimator, plugin

AMBER, METHANOL = FIXTURES / "amber-harmonic", FIXTURES / "gromacs-methanol"
FORWARD, REVERSE = FIXTURES / "switches/forward", FIXTURES / "switches/reverse"


def axes():
    return Figure().subplots()


def drawn_by(subjects):
    names = set()
    for name in registry.figures:
        for subject in subjects:
            ax = axes()
            try:
                assert subject.plot(name, ax) is ax
            except (ac.UnsupportedError, ac.ConfigError):
                assert not ax.has_data()
            else:
                assert ax.has_data()
                names.add(name)
                break
    return names


@pytest.fixture(scope="module")
def campaign():
    return ac.run(FIXTURES / "campaign/run.toml", analysis={"overlap_summary": True})


def test_results_draw_every_figure(campaign):
    runs = [
        ac.analyze(METHANOL, traces=True),
        ac.analyze(FORWARD, reverse=REVERSE),
        ac.analyze(FIXTURES / "atm"),
        campaign,
    ]
    assert drawn_by(runs) == set(registry.figures)


def test_fits_draw_every_figure_but_a_networks():
    fits = [
        registry.estimators["bar"]().fit(ac.read_data(METHANOL / "*.xvg", "u_nk")),
        registry.estimators["ti"]().fit(ac.read_data(AMBER / "*.out", "dhdl")),
        registry.estimators["nes"]().fit(ac.read_data(FORWARD, "switches", reverse=REVERSE)),
        registry.estimators["atm"]().fit(ac.read_data(FIXTURES / "atm/r[0-9]", "atm")),
    ]
    of_runs = {name for name, figure in registry.figures.items() if figure.shows != "network"}
    assert drawn_by(fits) == of_runs - {"exchange", "plan"}  # checks measure what those show


def test_a_fit_draws_its_own_numbers_also_unregistered_or_pickled():
    windows, mbar = ac.read_data(AMBER / "*.out", "u_nk"), registry.estimators["mbar"]()
    fit = mbar.fit(windows)
    strangers = estimator(lambda self, data: mbar.fit(data))().fit(windows)
    for shown in (fit, strangers, pickle.loads(pickle.dumps(fit))):
        ax = shown.plot("overlap")
        cells = [*ax.collections, *ax.images][0].get_array()
        pyplot.close(ax.figure)
        np.testing.assert_allclose(cells, fit.overlap.values, atol=1e-6)
    forward = fit.plot("convergence", axes(), units="kj").lines[0].get_ydata()
    assert forward[-1] == pytest.approx(
        fit.estimate.delta_f * 0.00831446262 * windows[0].sampled_state.temperature_k
    )


def test_a_missing_analysis_is_named_by_its_option():
    pyplot.close("all")
    config = {"inputs": [AMBER], "estimators": {"mbar": {}}}
    bare = ac.run(config, analysis={"convergence": "none"})
    for name, key, value in [
        ("overlap", "overlap_summary", True),
        ("time-series", "traces", True),
        ("convergence", "convergence", "refit"),
    ]:
        with pytest.raises(ac.UnsupportedError, match=f"analysis={{'{key}': {value!r}}}"):
            bare.plot(name)
        assert ac.run(config, analysis={key: value}).plot(name, axes()).has_data()
    with pytest.raises(ac.UnsupportedError, match="needs a result of the estimator ti"):
        bare.plot("dhdl")
    with pytest.raises(ac.UnsupportedError, match=r"\[network\]"):
        bare.plot("calculated-vs-experimental")
    with pytest.raises(ac.ConfigError, match="did you mean 'overlap'"):
        bare.plot("overlaps")
    assert not pyplot.get_fignums()


def test_the_leg_and_the_repeat_are_asked_for_and_a_strangers_figure_gets_them(campaign):
    leg = campaign.legs[-1]["name"]
    with pytest.raises(ac.ConfigError, match="leg="):
        campaign.plot("overlap")
    with pytest.raises(ac.UnsupportedError, match="repeat="):
        campaign.plot("overlap", leg=leg)

    class Named(ac.Figure):
        name, title = "named", "Named"

        def draw(self, ax, result):
            ax.set_title(str(result.delta_f))

    last = campaign.result(leg)["repeats"][-1]
    with registry.isolated(plugin(figure=Named())):
        ax = campaign.plot("named", axes(), leg=leg, repeat=last["repeat"])
    assert ax.get_title() == str(last["delta_f"])


@pytest.mark.parametrize(("needs", "said"), [(("traces",), "needs"), (None, "may need")])
def test_a_figure_is_given_only_true_results(needs, said):
    seen = []

    class Traced(ac.Figure):
        name, title = "traced", "Traced"

        def applies(self, result):
            seen.append(result)
            return bool(result.traces)

        def draw(self, ax, result):
            ax.plot(result.traces[0].time_ps)

    Traced.needs = needs
    bare = ac.run({"inputs": [AMBER], "estimators": {"ti": {}}})
    fit = registry.estimators["ti"]().fit(ac.read_data(AMBER / "*.out", "dhdl"))
    with registry.isolated(plugin(figure=Traced())):
        with pytest.raises(ac.UnsupportedError, match=f"{said} `traces`"):
            bare.plot("traced")
        assert all(result is bare.typed.results[0] for result in seen)
        assert fit.plot("traced", axes()).has_data()
