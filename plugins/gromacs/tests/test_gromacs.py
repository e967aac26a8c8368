from pathlib import Path

import numpy as np
import pytest

import alchemcore as ac
import alchemcore_gromacs
from alchemcore.testing import HarmonicModel, check_plugin
from model_files import switch_text, xvg_text
from support import FIXTURES, near

EXPORTS = Path(__file__).parent / "exports"
MODEL = HarmonicModel((0, 0.5, 1))
X = MODEL.sample(30)
KT = ac.thermal_energy(300, "kj")


def table(path):
    return np.loadtxt(path, comments=("#", "@"))


def xvg(tmp_path, subtitle, legends, rows):
    header = ['@ title "dH/d\\xl\\f{}"', *[f'@ subtitle "{subtitle}"'] * bool(subtitle)]
    header += [f'@ s{k} legend "{text}"' for k, text in enumerate(legends)]
    np.savetxt(tmp_path / "a.xvg", rows, header="\n".join(header), comments="")
    return tmp_path / "a.xvg"


def foreign(*lambdas):
    return [f"\\xD\\f{{}}H \\xl\\f{{}} to {value}" for value in lambdas]


def test_contract():
    check_plugin(alchemcore_gromacs, [FIXTURES / "gromacs-methanol/dhdl.0[012].xvg"])


def test_vectors_and_columns_of_a_real_file():
    path = FIXTURES / "gromacs-methanol/dhdl.05.xvg"
    rows = table(path) / ac.thermal_energy(298.15, "kj")
    window, potential = ac.extract_u_nk_with_potential(path)
    assert (window.sampled_state.lambdas, window.lambda_labels) == (
        (1, 0.2),
        ("coul-lambda", "vdw-lambda"),
    )
    assert np.column_stack((potential, ac.extract_dhdl(path).values, window.data)) == near(
        rows[:, 1:-1]
    )


def test_an_export_gives_what_mdrun_wrote():
    export, direct = (ac.extract_u_nk(EXPORTS / f"{name}.xvg") for name in ("odh", "mdrun"))
    assert export.sampled_state == direct.sampled_state == ac.StatePoint(0.5, 300)
    assert export.data == near(direct.data, 1e-3)
    assert ac.extract_dhdl(EXPORTS / "odh.xvg").values == near(
        table(EXPORTS / "mdrun.xvg")[:, 1] / KT, 1e-3
    )
    with pytest.raises(ac.CoreError, match="dh-hist-size"):
        ac.extract_u_nk(EXPORTS / "histogram.xvg")


def test_total_energy_is_not_the_potential(tmp_path):
    (tmp_path / "a.xvg").write_text(xvg_text(MODEL, 0, X[0], energy="Total Energy"))
    with pytest.raises(ac.UnsupportedError, match="dhdl-print-energy = potential"):
        ac.decorrelate_u_nk(ac.extract_u_nk(tmp_path / "a.xvg"), "epot")


@pytest.mark.parametrize(("gap", "states"), [(0, 2), (3, 3)])
def test_a_state_listed_twice_is_pooled_unless_it_differs(tmp_path, gap, states):
    rows = [[t, 0, 1 + t, 1 + t + gap] for t in range(5)]
    path = xvg(
        tmp_path, "T = 300 (K) \\xl\\f{} state 0: fep-lambda = 0.0000", foreign(0, 1, 1), rows
    )
    assert ac.extract_u_nk(path).n_states == states


def test_the_own_state_is_inserted(tmp_path):
    path = xvg(
        tmp_path, "T = 300 (K) \\xl\\f{} = 0.5", foreign(0, 1), [[0, -KT, 2 * KT], [1, 0, 0]]
    )
    assert ac.extract_u_nk(path).data[0] == near([-1, 0, 2])


def test_expanded_ensemble_is_split_by_its_state_column(tmp_path):
    rows = [[t, t % 2, t % 2 * t, (1 - t % 2) * t] for t in range(10)]
    path = xvg(tmp_path, "T = 300 (K) ", ["Thermodynamic state", *foreign(0, 1)], rows)
    first, second = ac.read_data(path, "u_nk")
    assert (first.time_ps.tolist(), second.time_ps.tolist()) == ([0, 2, 4, 6, 8], [1, 3, 5, 7, 9])
    assert first.chain == second.chain != ""


@pytest.mark.parametrize(("name", "sign"), [("forward", 1), ("reverse", -1)])
def test_real_switches(name, sign):
    switch = ac.extract_nes_trajectory(EXPORTS / f"{name}.xvg", reverse=sign < 0)
    gradients = table(EXPORTS / f"{name}.xvg")[:, -1]
    assert switch.reduced_work * KT == near(sign * np.trapezoid(gradients, dx=1 / 20))


def test_options_give_the_range_and_length_of_a_switch(tmp_path):
    path = tmp_path / "a.xvg"
    path.write_text(switch_text([4], False, np.random.default_rng(0))[0])
    half = ac.extract_nes_trajectory(path, options={"gromacs": {"switch_to": 0.5, "switch_ps": 10}})
    assert (half.reduced_work, half.final_state.value) == near((2, 0.5), 1e-4)
    with pytest.raises(ac.UnsupportedError, match="cut short"):
        ac.extract_nes_trajectory(path, options={"gromacs": {"switch_ps": 20}})


def test_a_switch_with_a_legend_and_an_energy_column(tmp_path):
    legends = ["Total Energy (kJ/mol)", "dH/d\\xl\\f{} fep-lambda = 1.0000"]
    switch = ac.extract_nes_trajectory(
        xvg(tmp_path, "T = 300 (K) ", legends, [[t, -9, KT * t] for t in range(5)])
    )
    assert (switch.initial_state.value, switch.reduced_work) == near((1, -2))
