"""How the time and memory of `analyze` grow with ten times the input, for every format.

python tests/benchmarks/formats.py [FORMAT ...]
"""

import statistics
import struct
import sys
import tempfile
import time
import tracemalloc
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import alchemcore as ac
from alchemcore.testing import HarmonicModel

sys.path.insert(0, str(Path(__file__).parents[2] / "fixtures"))
from model_files import (
    AtmModel,
    gomc_text,
    mdout_text,
    namd_block,
    namd_ti_text,
    tinker_text,
    write_xvg_leg,
)
from multistate_files import write_multistate

MODEL = HarmonicModel()
STATES = range(len(MODEL.lambdas))
NEIGHBOURS = list(pairwise(STATES))
KCAL, KJ = (ac.thermal_energy(300, unit) for unit in ("kcal", "kj"))
SIZES = (5000, 50_000)


def differences(x, k):
    """The energy of each sample of state k at every state, less that at its own; in kT."""
    u = MODEL.energies(x[k])
    return u - u[:, [k]]


def gromacs(folder, x):
    write_xvg_leg(folder, MODEL, x)


def edr_frame(k, first_ps, energies):
    """A block that describes the run, and one of samples for each foreign state."""
    blocks = [(4, [np.array([300, first_ps, 1, MODEL.lambdas[k], 0], ">f8")])]
    for other, column in zip(MODEL.lambdas, energies.T, strict=True):
        blocks.append((6, [np.zeros(1, ">i4"), np.array([other], ">f8"), column.astype(">f4")]))
    table = payload = b""
    for number, arrays in blocks:
        table += struct.pack(">ii", number, len(arrays))
        for array in arrays:
            table += struct.pack(">ii", [">i4", ">f4", ">f8"].index(array.dtype.str), len(array))
            payload += array.tobytes()
    head = struct.pack(">fiidqiqdiii", -2e10, -7777777, 5, first_ps, 0, 0, 1, 1, 0, 0, len(blocks))
    return head + table + bytes(12) + payload


def edr(folder, x):
    for k in STATES:
        energies = KJ * differences(x, k)
        frames = [edr_frame(k, at, energies[at : at + 10]) for at in range(0, len(energies), 10)]
        (folder / f"{k}.edr").write_bytes(struct.pack(">iii", -55555, 5, 0) + b"".join(frames))


def amber(folder, x):
    for k in STATES:
        (folder / f"{k}.out").write_text(mdout_text(MODEL, k, x[k]))


def namd(folder, x):
    steps = range(10, 10 * len(x[0]) + 1, 10)
    for k in STATES:
        ahead, back = (k + 1, k - 1 if k else None) if k + 1 in STATES else (k - 1, None)
        header, rows = namd_block(MODEL, k, ahead, x[k], steps, back).split("\n", 1)
        start = "#STARTING COLLECTION OF ENSEMBLE AVERAGE"
        (folder / f"{k}.fepout").write_text(f"{header}\n{start}\n{rows}")


def namd_ti(folder, x):
    for k, own in enumerate(MODEL.lambdas):
        (folder / f"{k}.ti").write_text(namd_ti_text(own, np.tile(x[k][:, None], 6)))


def gomc(folder, x):
    (folder / "Free_Energy_BOX_0.dat").write_text(gomc_text(x[0]))


def tinker(folder, x):
    for a, b in NEIGHBOURS:
        (folder / f"{a}.bar").write_text(tinker_text(MODEL, x, a, b))


def lammps(folder, x):
    header = "Time-averaged data for fix out\nTimeStep v_lambda v_target c_FEP[1] c_FEP[2]"
    for a, b in [*NEIGHBOURS, *(pair[::-1] for pair in NEIGHBOURS)]:
        work, ends = differences(x, a)[:, b], (MODEL.lambdas[a], MODEL.lambdas[b])
        columns = np.broadcast_arrays(np.arange(len(work)), *ends, KCAL * work, np.exp(-work))
        np.savetxt(folder / f"fep_{a}_{b}.txt", np.column_stack(columns), "%g", header=header)


def somd(folder, x):
    for k, own in enumerate(MODEL.lambdas):
        n = len(x[k])
        header = (
            f"This file was generated on a Monday\n"
            f"Simulation used {100 * n} moves, 1 cycles and {n} ps of simulation time \n"
            f"Generating lambda is\t\t {own:.5f}\n"
            f"Alchemical array is\t\t {tuple(map(float, MODEL.lambdas))}\n"
            "Generating temperature is \t300 K\nEnergy was saved every 100 steps "
        )
        front = np.broadcast_arrays(100 * np.arange(1, n + 1), x[k] - 9000, x[k], 1, 1)
        rows = np.column_stack((*front, MODEL.energies(x[k])))
        (folder / f"lambda_{own:g}").mkdir()
        np.savetxt(
            folder / f"lambda_{own:g}/simfile.dat", rows, "%.8g", header=header, comments="#"
        )


def parquet(folder, x):
    for k, own in enumerate(MODEL.lambdas):
        levels = [np.arange(float(len(x[k]))), [float(own)]]
        index = pd.MultiIndex.from_product(levels, names=["time", "fep-lambda"])
        table = pd.DataFrame(differences(x, k), index, [str(float(at)) for at in MODEL.lambdas])
        table.attrs.update(temperature=300, energy_unit="kT")
        table.to_parquet(folder / f"u_nk_{k}.parquet")


def npz(folder, x):
    u_kln = [differences(x, k).T for k in STATES]
    np.savez(folder / "leg.npz", u_kln=u_kln, lambdas=MODEL.lambdas, temperature_k=300)


def openmm(folder, x):
    write_multistate(folder / "simulation.nc", iterations=len(x[0]) // 4)


def openfe(folder, x):
    """A table of three repeats of a ring of ligands, with one edge for each 100 frames."""
    ligands, noise = len(x[0]) // 100, iter(x[0])
    lines = ["leg\tligand_i\tligand_j\tDG(i->j) (kcal/mol)\tMBAR uncertainty (kcal/mol)"]
    for k in range(ligands):
        for leg in ("complex", "solvent") * 3:
            lines.append(f"{leg}\tL{k}\tL{(k + 1) % ligands}\t{0.2 * next(noise):.3f}\t0.2")
    (folder / "raw.tsv").write_text("\n".join(lines) + "\n")


def atom(folder, x):
    AtmModel().write(folder, len(x[0]))


def work(folder, x):
    (folder / "forward.dat").write_text("".join(f"{value:.5f}\n" for value in x[0]))


WRITERS = (gromacs, edr, amber, namd, namd_ti, gomc, tinker, lammps, somd, parquet, npz, openmm)
FORMATS = {write.__name__.replace("_", "-"): write for write in (*WRITERS, openfe, atom, work)}
OPTIONS = {
    "work": {"work_unit": "kt"},
    "lammps": {
        "lammps_unit": "kcal",
        "lammps_energy": "c_FEP[1]",
        "lammps_state": "v_lambda",
        "lammps_target": "v_target",
    },
}


def measure(name, n_frames):
    """The median seconds and the peak megabytes of `analyze`, in one process."""
    with tempfile.TemporaryDirectory() as folder:
        FORMATS[name](Path(folder), MODEL.sample(n_frames, tau=10))
        options = OPTIONS.get(name, {})
        times = []
        for _ in range(3):
            start = time.perf_counter()
            ac.analyze(folder, temperature=300, **options)
            times.append(time.perf_counter() - start)
        tracemalloc.start()
        ac.analyze(folder, temperature=300, **options)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    return statistics.median(times), peak / 1e6


if __name__ == "__main__":
    print("| format | time | with ten times the input | ratio | memory | with ten times | ratio |")
    print("|---|---|---|---|---|---|---|")
    for name in sys.argv[1:] or FORMATS:
        (quick, small), (slow, large) = (measure(name, size) for size in SIZES)
        print(
            f"| {name} | {quick:.2f} s | {slow:.2f} s | {slow / quick:.1f} "
            f"| {small:.1f} MB | {large:.0f} MB | {large / small:.1f} |",
            flush=True,
        )
