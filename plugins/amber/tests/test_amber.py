import re

import numpy as np
import pytest

import alchemcore as ac
import alchemcore_amber
from alchemcore.testing import HarmonicModel, check_plugin
from model_files import mdout_text
from support import FIXTURES, alchemtest, data, near

MODEL = HarmonicModel((0, 0.5, 1))
X = MODEL.sample(20)
KT = ac.thermal_energy(300, "kcal")
TEXT = mdout_text(MODEL, 1, X[1])
AVERAGES = "\n      A V E R A G E S   O V E R 20 S T E P S\n NSTEP = 9 TIME(PS) = 9\n DV/DL  = 99\n"
STEP_0 = " NSTEP = 0 TIME(PS) = 0.000\n Etot = 1 EKtot = 1 EPtot = 1\n DV/DL  = 0.0\n"


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "prod.out").write_text(text)
        return tmp_path / "prod.out"

    return write


def test_contract():
    check_plugin(alchemcore_amber, [FIXTURES / "amber-harmonic/*.out"])


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: re.sub(r" *= +", "=", text),
        lambda text: re.sub(r" +mbar_states.*\n", "", text),
        lambda text: text.replace("0.5000 1.0000\n", "0.5000\n 1.0000\n"),
        lambda text: text.replace("bar_intervall =      100", "bar_intervall =        7"),
        lambda text: text.replace(" ---\n", " ---\n| Exchange    1 Temp0=  300.00 Indx=  1\n"),
        lambda text: text.replace("-\n   5.", AVERAGES + "-\n   5."),
        lambda text: text.replace("MBAR Energy", STEP_0 + "MBAR Energy", 1),
    ],
    ids=[
        "plain",
        "touching",
        "no mbar_states",
        "wrapped",
        "interval",
        "exchange",
        "averages",
        "step 0",
    ],
)
def test_values_of_a_model(write, change):
    path, u = write(change(TEXT)), MODEL.energies(X[1])
    window, potential = ac.extract_u_nk_with_potential(path)
    assert window.data == near(u - u[:, [1]], 1e-5)
    assert window.time_ps == near(0.2 * np.arange(1, 21))
    assert potential == near(u[:, 1] - 5000 / KT, 1e-4)
    series = ac.extract_dhdl(path)
    assert series.values[series.time_ps > 0] == near(MODEL.dhdl(X)[1].values, 1e-4)
    assert series.state == window.sampled_state == ac.StatePoint(0.5, 300)


def test_asterisks_are_infinite(write):
    window = ac.extract_u_nk(write(re.sub(r"(at 1.0000 =).*", r"\1 ************", TEXT, count=1)))
    assert np.argwhere(np.isinf(window.data)).tolist() == [[0, 2]]


def test_concatenated_restarts_count_each_step_once(write):
    text = mdout_text(MODEL, 1, X[1][:12]) + mdout_text(MODEL, 1, X[1][10:], start_ps=2)
    with pytest.warns(ac.DataWarning, match="frames-overlap"):
        assert ac.extract_dhdl(write(text)).values == near(MODEL.dhdl(X)[1].values, 1e-4)


def test_an_absent_dvdl_is_zero_only_where_that_is_safe(write):
    with pytest.warns(ac.DataWarning, match="dvdl-assumed-zero"):
        series = ac.extract_dhdl(
            write(mdout_text(MODEL, 0, X[0], settings="gti_lam_sch = 1", dvdl=False))
        )
    assert series.values.tolist() == [0] * 20
    for k, settings in ((0, ""), (1, "gti_lam_sch = 1"), (0, "! gti_lam_sch = 1")):
        with pytest.raises(ac.UnsupportedError, match=r"prod.out: no DV/DL"):
            ac.extract_dhdl(write(mdout_text(MODEL, k, X[k], settings=settings, dvdl=False)))


def test_replica_exchange():
    path = data("amber22-hremd/amber_fep.out")
    assert ac.extract_u_nk(path, 298).n_samples == ac.extract_dhdl(path).n_samples == 50


def test_the_dvdl_summary():
    path = next(data("amber14-logdvdl").glob("*.bz2"))
    for options, count, mean in (({}, 51, 8.318008), ({"every_step": True}, 500_001, 8.524596)):
        series = ac.extract_dhdl(path, options={"amber": options})
        assert series.n_samples == count
        assert series.values.mean() * ac.thermal_energy(series.state.temperature_k, "kcal") == near(
            mean
        )


def test_a_switch_is_a_staircase_and_a_cut_one_is_not_used(write):
    path = data("amber18-switch/switch.out")
    switch = ac.extract_nes_trajectory(path, 300)
    assert switch.reduced_work * KT == near(-14.716318)
    assert switch.lambda_path == near(np.repeat(np.arange(1, 10) / 10, 10))
    text = path.read_text()
    with pytest.raises(ac.UnsupportedError, match="cut short"):
        ac.extract_nes_trajectory(write(text[: text.index("Summary of dvdl") + 300]))


@pytest.mark.filterwarnings("ignore::alchemcore.DataWarning")
@pytest.mark.parametrize(
    ("name", "gradients", "energies"),
    [
        ("high_and_wrong_number_of_mbar_windows", 3, 3),
        ("no_atomic_section", 1, "no MBAR energy blocks"),
        ("no_control_data", "no control-data section", "no control-data section"),
        ("no_dHdl_data_points", "no DV/DL values", 3),
        ("no_free_energy_info", "no free-energy options", "no free-energy options"),
        ("no_results_section", "no results section", "no results section"),
        ("no_spaces_around_equal", 1, "no MBAR energy blocks"),
        ("no_starting_simulation_time", 1, "no MBAR energy blocks"),
        ("no_temp0_set", "no temp0", "no temp0"),
        ("no_useful_data", "no control-data section", "no control-data section"),
        ("none_in_mbar", 2, 2),
        ("not_finished_run", 4, 5),
    ],
)
def test_defective_files(name, gradients, energies):
    path = alchemtest(f"amber/testfiles/{name}.out.bz2")
    for extract, expected in ((ac.extract_dhdl, gradients), (ac.extract_u_nk, energies)):
        if isinstance(expected, int):
            assert extract(path).n_samples == expected
        else:
            with pytest.raises(ac.CoreError, match=f"{name}.*{expected}"):
                extract(path)


def test_a_lambda_off_the_grid():
    path = alchemtest("amber/bace_improper/solvated/vdw/0.5626/ti-0.5626.out.bz2")
    assert ac.extract_dhdl(path).state.value == 0.5
    with pytest.raises(ac.UnsupportedError, match=r"clambda = 0.5 is not in the MBAR grid"):
        ac.extract_u_nk(path)
