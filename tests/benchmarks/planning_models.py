"""Model legs that can be run at any lambdas and for any lengths. One frame is 2 ps.

    path = PATHS["soft-core"]
    run = path.run(seed, lambdas, frames)      # a row of lambdas, and a length, for each window
    run.write(folder)                          # GROMACS dhdl.xvg files
    path.exact

Energies are in kT. Every window starts at equilibrium, and every sampler leaves its Boltzmann
distribution exactly invariant.
`path.pilot` is the schedule that a beginner would start with.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

KT = 8.31446261815324 * 300 / 1000


class Run(NamedTuple):
    labels: tuple
    lam: np.ndarray  # (state, component)
    du: list  # for each window: (frame, evaluated state), relative to the sampled state
    dhdl: list  # for each window: (frame, component)

    def write(self, folder):
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)

        def spelled(values):
            return values[0] if len(values) == 1 else f"({', '.join(values)})"

        states = [spelled([f"{x:.4f}" for x in row]) for row in self.lam]
        names = [f"{label}-lambda" for label in self.labels]
        for k, own in enumerate(self.lam):
            legends = [
                rf"dH/d\xl\f{{}} {name} = {x:.4f}" for name, x in zip(names, own, strict=True)
            ]
            legends += [rf"\xD\f{{}}H \xl\f{{}} to {state}" for state in states]
            header = [
                r'@    title "dH/d\xl\f{} and \xD\f{}H"',
                '@    xaxis  label "Time (ps)"',
                r'@    yaxis  label "dH/d\xl\f{} and \xD\f{}H (kJ/mol [\xl\f{}]\S-1\N)"',
                "@TYPE xy",
                rf'@ subtitle "T = 300 (K) \xl\f{{}} state {k}: {spelled(names)} = {states[k]}"',
                *(f'@ s{i} legend "{text}"' for i, text in enumerate(legends)),
            ]
            table = np.column_stack(
                [2.0 * np.arange(len(self.du[k])), KT * self.dhdl[k], KT * self.du[k]]
            )
            row = "%.4f" + " %.8g" * (table.shape[1] - 1) + "\n"
            text = "\n".join(header) + "\n" + (row * len(table)) % tuple(table.ravel().tolist())
            (folder / f"dhdl.{k}.xvg").write_text(text)


def _ar1(rng, shape, tau):
    """Stationary unit-variance Ornstein-Uhlenbeck series on the last axis."""
    x, memory = rng.normal(size=shape), np.exp(-1 / tau)
    x[..., 1:] *= np.sqrt(1 - memory**2)
    step = 1
    while step < x.shape[-1] and memory**step > 1e-17:  # a prefix scan
        x[..., step:] += memory**step * x[..., :-step]
        step *= 2
    return x


def _hold(rng, draws, tau):
    """A jump process: a fresh equilibrium draw at the rate 1 / tau, else the last one."""
    fresh = rng.random(draws.shape) < -np.expm1(-1 / tau)
    return np.take_along_axis(
        draws, np.maximum.accumulate(fresh * np.arange(draws.shape[-1]), axis=-1), axis=-1
    )


# A term is one lambda component's share of the energy. Its `sample(rng, own, frames, others)` gives
# the energies (frame, state) at the lambdas `others`, and the gradient (frame,) at its own.


class Charging(NamedTuple):
    """Linear response: u = (y - pull l)^2 / 2. `tau` gives the correlation time at each lambda."""

    pull: float
    tau: object
    exact = 0.0

    def sample(self, rng, own, frames, others):
        y = self.pull * own + _ar1(rng, (frames,), self.tau(own))
        return 0.5 * (y[:, None] - self.pull * others) ** 2, -self.pull * (y - self.pull * own)


class Restraint(NamedTuple):
    """Springs that stiffen: u = (1 + gain l) |x|^2 / 2 in several dimensions."""

    gain: float
    dimensions: int = 6
    tau: float = 3.0

    @property
    def exact(self):
        return 0.5 * self.dimensions * np.log1p(self.gain)

    def sample(self, rng, own, frames, others):
        half = (
            0.5
            * (_ar1(rng, (self.dimensions, frames), self.tau) ** 2).sum(axis=0)
            / (1 + self.gain * own)
        )
        return half[:, None] * (1 + self.gain * others), self.gain * half


class SoftCore(NamedTuple):
    """A Beutler soft-core site grown in an ideal solvent, whose radii lie on 800 shells."""

    particles: int = 30
    epsilon: float = 0.25
    tau: float = 3.0

    def tables(self, lam):
        edges, lam = np.linspace(0, 1.3, 801), np.asarray(lam, float)[:, None]
        q = 1 / (0.5 * (1 - lam) + ((edges[1:] + edges[:-1]) / 2) ** 6)
        u = 4 * self.epsilon * lam * (q * q - q)
        return (
            u,
            4 * self.epsilon * (q * q - q + lam * (2 * q - 1) * 0.5 * q * q),
            np.diff(edges**3) * np.exp(-u),
        )

    @property
    def exact(self):
        first, last = self.tables([0, 1])[2].sum(axis=1)
        return self.particles * np.log(first / last)

    def sample(self, rng, own, frames, others):
        _, slope, weight = self.tables([own])
        cdf = np.cumsum(weight[0])
        shell = np.searchsorted(
            cdf, cdf[-1] * _hold(rng, rng.random((self.particles, frames)), self.tau)
        )
        return self.tables(others)[0].T[shell].sum(axis=0), slope[0, shell].sum(axis=0)


class Model(NamedTuple):
    """Independent terms, one for each lambda component, switched on one after the other."""

    terms: dict
    windows: int = 13

    @property
    def exact(self):
        return float(sum(term.exact for term in self.terms.values()))

    @property
    def pilot(self):
        along = np.linspace(0, len(self.terms), self.windows)[:, None]
        return np.clip(along - np.arange(len(self.terms)), 0, 1).round(4)

    def run(self, seed, lambdas, frames):
        rng, lam = np.random.default_rng(seed), np.round(np.reshape(lambdas, (len(lambdas), -1)), 4)
        du, dhdl = [], []
        for k, count in enumerate(np.broadcast_to(frames, len(lam))):
            parts = [
                t.sample(rng, lam[k, c], int(count), lam[:, c])
                for c, t in enumerate(self.terms.values())
            ]
            u = sum(energies for energies, _ in parts)
            du.append(u - u[:, [k]])
            dhdl.append(np.column_stack([gradient for _, gradient in parts]))
        return Run(tuple(self.terms), lam, du, dhdl)


PATHS = {
    "even": Model({"coul": Charging(10, lambda x: 3)}),  # the pilot is already the best plan
    "soft-core": Model({"vdw": SoftCore()}),
    "restraint": Model({"bonded": Restraint(300)}),
    "slow-middle": Model(
        {"coul": Charging(10, lambda x: 1 + 60 * np.exp(-(((x - 0.7) / 0.08) ** 2)))}
    ),
    "three-stages": Model(
        {"bonded": Restraint(100), "coul": Charging(5, lambda x: 2), "vdw": SoftCore()}, windows=19
    ),
}
