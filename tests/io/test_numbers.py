"""Scientific notation, converted in bulk, is bit for bit what `float` gives."""

import numpy as np
import pytest

from alchemcore.io import numbers, read_table


def read(tokens):
    return read_table(("\n".join(tokens) + "\n").encode(), 1)


@pytest.mark.parametrize("form", ["%.0e", "%.1e", "%.8e", "%.8E", "%.15e", "%.16e", "%.17e"])
def test_every_magnitude_and_number_of_digits(form):
    rng = np.random.default_rng(0)
    values = rng.uniform(-10, 10, 20_000) * 10.0 ** rng.integers(-30, 30, 20_000)
    tokens = [form % value for value in (*values, 0.0, -0.0, 1e-300, 1e300, 2.0**53, 2.0**53 + 2)]
    assert read(tokens).values.tobytes() == np.array([float(token) for token in tokens]).tobytes()


@pytest.mark.parametrize("last", ["1.5", "1.5e+00"])  # which notation is tried first
def test_a_number_with_one_wrong_character_is_read_only_if_float_reads_it(last):
    whole = "-6.839094721349377e+03"
    tokens = [whole[:k] + new + whole[k + 1 :] for k in range(len(whole)) for new in "09.-+eE/:x*"]
    tokens += [whole[:k] for k in range(1, len(whole))] + [whole[k:] for k in range(len(whole))]
    tokens.append(last)
    expected = {}
    for line, token in enumerate(tokens, 1):
        try:
            expected[line] = float(token)
        except ValueError:
            continue
    table = read(tokens)
    assert dict(zip(table.lines.tolist(), table.values[:, 0].tolist(), strict=True)) == expected


def test_a_row_of_somd_needs_no_slow_conversion(monkeypatch):
    monkeypatch.delattr(numbers, "parse_number")  # which converts what is left, one by one
    row = "200 -8.41462310e+04 4.33812561e+00 9.95201273e-01 6.839094721349377e+03"
    assert read(row.split()).values[:, 0].tolist() == [float(token) for token in row.split()]
