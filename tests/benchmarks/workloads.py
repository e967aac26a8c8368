"""The inputs of the benchmarks. Each is written once, and then found in its folder.

python tests/benchmarks/workloads.py FOLDER [NAME ...]

The names are abfe, amber, large, somd and clutter. The last three also come at a fraction of
the size, as large-small and so on, for trying a benchmark quickly.
"""

import bz2
import shutil
import sys
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np
from scipy.constants import R
from scipy.signal import lfilter

KT = R * 300 / 1000  # kJ/mol


def alchemtest_folder():
    return Path(find_spec("alchemtest").origin).parent


def harmonic_windows(lambdas, frames, tau, seed):
    """The reduced energies and dH/dlambda of each window in turn. The exact answer is ln 2 kT.

    u = (1 + 3 lambda) (x - 4 lambda)^2 / 2, sampled with a correlation time of `tau` frames.
    """
    rng = np.random.default_rng(seed)
    spring, centre = 1 + 3 * lambdas, 4 * lambdas
    memory = np.exp(-1 / tau)
    for k in range(len(lambdas)):
        noise = rng.normal(size=frames)
        noise[1:] *= np.sqrt(1 - memory**2)
        offset = lfilter([1], [1, -memory], noise) / np.sqrt(spring[k])
        u = 0.5 * spring * (offset[:, None] + centre[k] - centre) ** 2
        dhdl = 1.5 * offset**2 - 4 * spring[k] * offset
        yield u, dhdl


def xvg_header(index, own, evaluated):
    """The header of GROMACS's dhdl.xvg at 300 K, for the window at lambda `own`."""
    legends = [rf"dH/d\xl\f{{}} fep-lambda = {own:.4f}"]
    legends += [rf"\xD\f{{}}H \xl\f{{}} to {other:.4f}" for other in evaluated]
    lines = [
        r'@    title "dH/d\xl\f{} and \xD\f{}H"',
        '@    xaxis  label "Time (ps)"',
        r'@    yaxis  label "dH/d\xl\f{} and \xD\f{}H (kJ/mol [\xl\f{}]\S-1\N)"',
        "@TYPE xy",
        rf'@ subtitle "T = 300 (K) \xl\f{{}} state {index}: fep-lambda = {own:.4f}"',
        *(f'@ s{i} legend "{text}"' for i, text in enumerate(legends)),
    ]
    return "\n".join(lines)


def write_gromacs_leg(folder, states, frames):
    lambdas = np.round(np.linspace(0, 1, states), 4)
    for k, (u, dhdl) in enumerate(harmonic_windows(lambdas, frames, tau=10, seed=1)):
        table = np.column_stack([0.2 * np.arange(frames), KT * dhdl, KT * (u - u[:, [k]])])
        formats = ["%.4f"] + ["%#.8g"] * (states + 1)
        header = xvg_header(k, lambdas[k], lambdas)
        np.savetxt(folder / f"dhdl.{k}.xvg", table, formats, header=header, comments="")


def simfile_text(lambdas, own, u, dhdl, rng):
    """A simfile.dat with the column widths and the digits of SOMD1's own."""
    frames, stride = len(u), 200
    lines = [
        "#This file was generated on Mon Jan  1 12:00:00 2024",
        "#",
        f"#Simulation used {stride * frames} moves, 1 cycles and {0.8 * frames:g} ps "
        "of simulation time",
        f"#Generating lambda is\t\t {own:.5f}",
        f"#Alchemical array is\t\t {tuple(lambdas.tolist())}",
        "#Generating temperature is \t25°C",
        f"#Energy was saved every {stride} steps ",
        "#",
    ]
    # Most of each energy is the solvent's, which is the same at every lambda.
    potential = rng.normal(-1.2e5, 200, frames)
    u_kl = u + rng.normal(1e4, 50, (frames, 1))
    steps = stride * np.arange(1, frames + 1)
    metropolis = np.exp(-1e-3 * dhdl), np.exp(1e-3 * dhdl)
    row_format = "%8d" + " %25.8e" * 4 + " %25.15e" * len(lambdas)
    for row in np.column_stack((steps, potential, dhdl, *metropolis, u_kl)).tolist():
        lines.append(row_format % tuple(row))
    return "\n".join(lines) + "\n"


def abfe(folder):
    """The ABFE complex leg of alchemtest: 30 GROMACS files, 12 MB, real."""
    shutil.copytree(alchemtest_folder() / "gmx/ABFE/complex", folder, dirs_exist_ok=True)


def amber(folder):
    """The TYK2 complex leg of alchemtest, unpacked: 12 AMBER files, 83 MB, real."""
    for packed in alchemtest_folder().glob("amber/tyk2*/complex/*/*.bz2"):
        (folder / packed.stem).write_bytes(bz2.decompress(packed.read_bytes()))


def large(folder, frames=50_000):
    """24 GROMACS files of 50,000 correlated frames: 320 MB, harmonic."""
    write_gromacs_leg(folder, states=24, frames=frames)


def somd(folder, states=16, runs=("run_01", "run_02")):
    """Two legs of two repeats, laid out as by a3fe: 64 .bz2 files of 3 MB each when unpacked."""
    lambdas = np.round(np.linspace(0, 1, states), 3)
    rng = np.random.default_rng(0)
    for seed, (leg, run) in enumerate(product(("bound", "free"), runs), 1):
        windows = harmonic_windows(lambdas, frames=5700, tau=10, seed=seed)
        for own, (u, dhdl) in zip(lambdas, windows, strict=True):
            path = folder / leg / f"vanish/output/lambda_{own:.3f}" / run / "simfile.dat.bz2"
            path.parent.mkdir(parents=True)
            path.write_bytes(bz2.compress(simfile_text(lambdas, own, u, dhdl, rng).encode()))


def clutter(folder, poses=10_000):
    """A small GROMACS leg, beside 50,000 small files of other kinds in 100 folders."""
    write_gromacs_leg(folder, states=12, frames=1000)
    texts = {
        "txt": "Notes on pose {n}, which was docked and then minimised.\n",
        "log": "Job {n} started.\nJob {n} finished.\n",
        "pdb": "ATOM  {n:5d}  C1  LIG A   1      11.104   6.134  -6.504  1.00  0.00\nEND\n",
        "json": '{{"pose": {n}, "score": -7.5}}\n',
        "dat": "# frame distance angle\n{n} 3.52 109.5\n{n} 3.61 111.2\n",
    }
    for n in range(poses):
        batch = folder / f"poses/batch{n // 100}"
        batch.mkdir(parents=True, exist_ok=True)
        for suffix, text in texts.items():
            (batch / f"pose{n}.{suffix}").write_text(text.format(n=n))


WRITERS = {write.__name__: write for write in (abfe, amber, large, somd, clutter)}
SMALL_WRITERS = {
    "large-small": partial(large, frames=5000),
    "somd-small": partial(somd, states=8, runs=("run_01",)),
    "clutter-small": partial(clutter, poses=1000),
}


def workload(root, name, small=False):
    """The folder of a workload under `root`, written now if it is not there."""
    if small and f"{name}-small" in SMALL_WRITERS:
        name = f"{name}-small"
    folder = root / name
    if not folder.exists():
        print(f"Writing {folder}", file=sys.stderr)
        # Under another name at first, so that an interrupted run leaves no half of a workload.
        unfinished = root / f"{name}.unfinished"
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir(parents=True)
        (WRITERS | SMALL_WRITERS)[name](unfinished)
        unfinished.rename(folder)
    return folder


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= {*WRITERS, *SMALL_WRITERS}:
        sys.exit(__doc__)
    for name in sys.argv[2:] or WRITERS:
        workload(Path(sys.argv[1]), name)
