"""What must hold for any data."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from alchemcore import StatePoint, registry
from alchemcore.io import read_table
from alchemcore.testing import HarmonicModel
from support import near

U_NK = ["mbar", "uwham", "bar", "exp", "dexp"]


@st.composite
def legs(draw, most=6):
    counts = draw(st.lists(st.integers(20, 120), min_size=2, max_size=most))
    model = HarmonicModel(
        np.linspace(0, 1, len(counts)), draw(st.floats(0, 2)), draw(st.floats(0, 3))
    )
    return model, model.sample(counts, seed=draw(st.integers(0, 1000)))


def mirror(state):
    return StatePoint(1 - state.lambdas[0], state.temperature_k)


def fit(name, model, positions, **options):
    cls = registry.estimators[name]
    return cls(**options).fit(getattr(model, cls.takes)(positions))


@pytest.mark.parametrize("name", U_NK)
@settings(max_examples=25)
@given(leg=legs(), scale=st.floats(0, 1e6))
def test_an_offset_for_each_sample_changes_nothing(name, leg, scale):
    windows = [
        replace(w, data=w.data + scale * np.sin(w.time_ps)[:, None]) for w in leg[0].u_nk(leg[1])
    ]
    moved, plain = registry.estimators[name]().fit(windows[::-1]).matrix, fit(name, *leg).matrix
    assert moved.values == near(plain.values)
    assert moved.uncertainties == near(plain.uncertainties)


@pytest.mark.parametrize("name", [*U_NK, "ti"])
@settings(max_examples=25)
@given(leg=legs())
def test_a_path_that_is_turned_round_gives_the_opposite(name, leg):
    """Each state is renamed from lambda to 1 - lambda, and the whole fit is done again."""
    model, positions = leg
    if name == "ti":
        turned = [
            replace(series, state=mirror(series.state), values=-series.values)
            for series in model.dhdl(positions)
        ]
    else:
        states = tuple(map(mirror, model.states))
        turned = [
            replace(window, sampled_state=mirror(window.sampled_state), evaluated_states=states)
            for window in model.u_nk(positions)
        ]
    # The samples that exp takes on one path are those that dexp takes on the other.
    opposite = registry.estimators[{"exp": "dexp", "dexp": "exp"}.get(name, name)]
    ahead, back = fit(name, *leg).matrix, opposite().fit(turned).matrix
    assert back.values[0, -1] == near(-ahead.values[0, -1])
    assert back.values == near(ahead.values[::-1, ::-1])
    assert back.uncertainties == near(ahead.uncertainties[::-1, ::-1])


@given(leg=legs(most=2))
def test_mbar_of_two_states_is_bar(leg):
    assert fit("mbar", *leg).estimate.delta_f == near(fit("bar", *leg).estimate.delta_f)


@pytest.mark.parametrize("name", [*U_NK, "ti"])
def test_the_exact_answer_of_a_harmonic_model(name):
    model = HarmonicModel(np.linspace(0, 1, 21), shift=1, stiffening=3)
    found = fit(name, model, model.sample(20_000))
    assert found.estimate.uncertainty < 0.005
    exact = -np.log(2) if name == "dexp" else np.log(2)
    assert found.estimate.delta_f == near(exact, 3 * found.estimate.uncertainty)
    assert found.matrix.values[0] == near(model.f_k, 4 * found.estimate.uncertainty)


@given(
    st.lists(st.floats(-1e17, 1e17), min_size=1, max_size=30),
    st.sampled_from(["%.4f", "%#.8g", "%.10f", "%r", "%.0f", "%+.3e", "%14.6f"]),
)
def test_bulk_conversion_equals_float(values, form):
    tokens = [form % value for value in values]
    table = read_table(("\n".join(tokens) + "\n").encode(), 1)
    assert table.values[:, 0].tolist() == [float(token) for token in tokens]


@given(
    st.lists(st.tuples(st.integers(0, 4), st.sampled_from(["", "", " ", "# "])), max_size=6),
    st.integers(1, 3),
)
def test_a_table_keeps_exactly_the_lines_with_its_number_of_columns(shapes, columns):
    """Also where the count of all tokens would fit rows of equal length."""
    lines = [
        " ".join(str(10 * row + k) for k in range(count)) + end
        for row, (count, end) in enumerate(shapes)
    ]
    table = read_table("".join(f"{line}\n" for line in lines).encode(), columns)
    data = {k: line.split() for k, line in enumerate(lines, 1) if line.strip()[:1] not in "#"}
    whole = [k for k, words in data.items() if len(words) == columns and "#" not in words[-1]]
    assert table.values.tolist() == [[float(word) for word in data[k]] for k in whole]
    assert table.lines.tolist() == whole
    assert table.bad_lines.tolist() == [k for k in data if k not in whole]
