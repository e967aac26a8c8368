"""Outputs that cannot be written, and folders as other tools leave them."""

import os
import shutil
import threading
import warnings

import pytest

import alchemcore as ac
from alchemcore.results import store
from support import FIXTURES, codes, invoke, output, process, warning

AMBER = FIXTURES / "amber-harmonic"


@pytest.mark.parametrize("flag", ["--output", "--report", "--output-folder"])
def test_a_path_that_cannot_be_written_is_named_before_the_work(tmp_path, flag):
    (tmp_path / "file").write_text("")
    done = process("analyze", AMBER, flag, tmp_path / "file/below")
    assert done.returncode == 1 and done.stdout.startswith("amber-harmonic: 0.")
    assert "cannot be written" in done.stderr.splitlines()[0]
    assert done.stderr.count("cannot be written") == 1


def test_a_store_that_fails_later_costs_no_other_output(tmp_path, monkeypatch):
    def full(path, text):
        raise ac.OutputError(f"{path}: cannot be written: No space left on device")

    monkeypatch.setattr(store, "write_atomically", full)
    flags = ("--output-folder", tmp_path / "store", "--output-format", "json")
    assert invoke("analyze", AMBER, *flags, "--output", tmp_path / "out.json").exit_code == 1
    saved = ac.load(tmp_path / "out.json")
    assert saved.verdict == "ok" and "No space" in saved.failures[0]["message"]


def test_overwriting_keeps_the_mode(tmp_path):
    (tmp_path / "out").touch(0o600)
    ac.analyze(AMBER, output=tmp_path / "out")
    assert (tmp_path / "out").read_text() and (tmp_path / "out").stat().st_mode & 0o777 == 0o600


def test_a_file_format_on_stdout_is_utf8(tmp_path):
    shutil.copytree(AMBER, tmp_path / "café")
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = process("analyze", tmp_path, "--output-format", "csv", env=ascii_only, encoding="utf-8")
    assert ",café," in done.stdout


def test_a_cut_netcdf_file_ends_in_an_error_and_no_crash(tmp_path):
    pytest.importorskip("h5py")
    from multistate_files import write_multistate

    write_multistate(tmp_path / "run.nc")
    os.truncate(tmp_path / "run.nc", os.path.getsize(tmp_path / "run.nc") // 2)
    done = process("analyze", tmp_path / "run.nc")
    assert done.returncode == 1 and "damaged" in done.stderr


def test_reports_from_two_threads_leave_the_settings_as_they_were(tmp_path):
    matplotlib = pytest.importorskip("matplotlib")
    results = ac.analyze(AMBER, report=tmp_path / "first.html")
    before = dict(matplotlib.rcParams.copy()), list(warnings.filters)
    write = ac.registry.writers["html"].write
    threads = [threading.Thread(target=write, args=(results,)) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (dict(matplotlib.rcParams.copy()), warnings.filters) == before


@pytest.fixture
def leg(tmp_path):
    shutil.copytree(AMBER, tmp_path / "leg")
    return tmp_path / "leg"


def test_what_other_tools_leave_behind_is_passed_over(leg):
    (leg / "gradients.dat").write_text("# lambda\n1 8.83\n2 7.9\n")
    (leg / "barint.xvg").write_text('@ title "Free energy integral"\n' + "1 0.5\n" * 9)
    (leg / "bar").mkdir()
    (leg / "bar/histogram.xvg").write_text('@ title "N(\\xD\\f{}H)"\n0.1 3\n0.2 5\n')
    done = invoke("analyze", leg)
    assert done.exit_code == 0 and "work" not in done.stderr and "Verdict: ok" in done.stdout


@pytest.mark.parametrize("pattern", ["", "**/*.out"])
def test_links_that_loop_or_lead_to_a_parent(leg, pattern):
    shutil.copytree(FIXTURES / "campaign", leg.parent / "others")
    (leg.parent / "others/more.out").write_bytes((leg / "0.25.out").read_bytes()[:3000])
    for name, target in {"up": "..", "here": ".", "again": "."}.items():
        (leg / name).symlink_to(target)
    run = output("analyze", leg / pattern)
    assert len(run["legs"]) == 1 and not codes(run)


def test_a_folder_that_cannot_be_listed_is_a_caution(leg, monkeypatch):
    (leg / "closed").mkdir()
    scandir = os.scandir

    def refusing(path):
        if path.endswith("closed"):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refusing)
        run = output("analyze", leg)
    assert "cannot be listed" in warning(run, "file-unreadable")["message"]


@pytest.mark.parametrize("ending", [".nc", ".parquet", ".edr", ".npz"])
def test_a_damaged_header_is_called_damaged(leg, ending):
    (leg / f"run{ending}").write_bytes(bytes(range(7, 250)))
    (leg / "trajectory.nc").write_bytes(b"CDF\x02" + bytes(99))
    (found,) = (w for w in output("analyze", leg)["warnings"] if w["severity"] == "caution")
    assert f"run{ending}: is damaged" in found["message"]


def test_a_long_name_does_not_squeeze_its_text(tmp_path):
    for letter in "abc":
        shutil.copytree(FIXTURES / "gromacs-methanol", tmp_path / (letter * 120))
    assert len(invoke("analyze", tmp_path).stdout.splitlines()) < 20
