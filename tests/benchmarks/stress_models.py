"""Model alchemical runs with exact answers. Energies are in kT, and times in frames.

    leg = two_basins(seed, flips=2)
    leg.write(folder)  # GROMACS files, whose answer is leg.exact

One seed gives one data set. Every sampler leaves its Boltzmann distribution exactly invariant, so
no answer has a time-step error.

All models of windows but the soft core share one energy, at each lambda l:

    a fast coordinate x   (1 + 3 l) (x - 4 l)^2 / 2   worth ln 2; spreads dH/dl by 4 to 8 kT
    a slow coordinate y   (y - pull l)^2 / 2          worth 0
    a basin s, 0 or 1     s (gap + coupling l)
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from workloads import KT, xvg_header

STATES = 12
LAMBDAS = np.round(np.linspace(0, 1, STATES), 4)
FRAMES = 1000


class Leg(NamedTuple):
    """Windows at each of LAMBDAS."""

    du: np.ndarray  # (sampled state, frame, evaluated state), relative to the sampled state
    dhdl: np.ndarray  # (state, frame)
    exact: float
    lengths: tuple = ()  # the frames written for each window; all by default
    gradients_only: bool = False

    def write(self, folder):
        evaluated = [] if self.gradients_only else LAMBDAS
        row_format = "%.4f" + " %.8g" * (1 + len(evaluated)) + "\n"
        for k, own in enumerate(LAMBDAS):
            columns = [2.0 * np.arange(self.dhdl.shape[1]), KT * self.dhdl[k]]
            if not self.gradients_only:
                columns.append(KT * self.du[k])
            table = np.column_stack(columns)
            if self.lengths:
                table = table[: self.lengths[k]]
            rows = (row_format * len(table)) % tuple(table.ravel().tolist())
            Path(folder, f"dhdl.{k}.xvg").write_text(f"{xvg_header(k, own, evaluated)}\n{rows}")


class Switches(NamedTuple):
    """Works, in the order of their starting snapshots."""

    forward: np.ndarray
    reverse: np.ndarray  # of the switches from 1 to 0; may be empty
    exact: float

    def write(self, folder):
        for name, works in (("forward", self.forward), ("reverse", self.reverse)):
            if len(works):
                lines = [f"frame{i}.xvg {work:.8f}\n" for i, work in enumerate(works)]
                Path(folder, f"{name}.dat").write_text("".join(lines))


# Building blocks


def _diffusion(rng, shape, tau, start=None):
    """Ornstein-Uhlenbeck series of unit variance on the last axis; stationary unless `start`."""
    x, memory = rng.normal(size=shape), np.exp(-1 / tau)
    x[..., 1:] *= np.sqrt(1 - memory**2)
    if start is not None:
        x[..., 0] = start
    # x[t] += memory * x[t - 1] for all t, in passes that each reach twice as far back.
    step = 1
    while step < x.shape[-1] and memory**step > 1e-17:
        x[..., step:] += memory**step * x[..., :-step]
        step *= 2
    return x


def _jumps(rng, draws, rate):
    """A jump process: take the fresh equilibrium draw at this rate, or else keep the last one."""
    is_fresh = rng.random(draws.shape) < -np.expm1(-rate)
    last_fresh = np.maximum.accumulate(is_fresh * np.arange(draws.shape[-1]), axis=-1)
    return np.take_along_axis(draws, last_fresh, axis=-1)


def _fast_coordinate(rng, frames):
    lam = LAMBDAS[:, None]
    return 4 * lam + _diffusion(rng, (STATES, frames), tau=1.0) / np.sqrt(1 + 3 * lam)


def _share_of_basin_1(gap, coupling):
    return 1 / (1 + np.exp(gap + coupling * LAMBDAS))


def _leg(x, y=0.0, s=0.0, pull=0.0, gap=0.0, coupling=0.0):
    """The energies of these trajectories, each of shape (state, frame)."""

    def energy(lam, x, y, s):
        fast = 0.5 * (1 + 3 * lam) * (x - 4 * lam) ** 2
        return fast + 0.5 * (y - pull * lam) ** 2 + s * (gap + coupling * lam)

    x, y, s = np.broadcast_arrays(x, y, s)
    own = LAMBDAS[:, None]
    du = energy(LAMBDAS, x[..., None], y[..., None], s[..., None]) - energy(own, x, y, s)[..., None]
    offset = x - 4 * own
    fast_gradient = 1.5 * offset * offset - 4 * (1 + 3 * own) * offset
    dhdl = fast_gradient - pull * (y - pull * own) + coupling * s
    exact = np.log(2) + np.logaddexp(0, -gap) - np.logaddexp(0, -gap - coupling)
    return Leg(du, dhdl, float(exact))


# Equilibrium windows


def harmonic(seed, frames=FRAMES, slow=1.0, pull=0.0, start=None):
    """y has a correlation time of `slow`. With `start`, it relaxes from there in every window."""
    rng = np.random.default_rng(seed)
    x = _fast_coordinate(rng, frames)
    offset = None if start is None else start - pull * LAMBDAS
    y = pull * LAMBDAS[:, None] + _diffusion(rng, x.shape, slow, offset)
    return _leg(x, y, pull=pull)


def late_windows(seed, late=(4,), slow=60.0, start=-6.0, spike=0.0, pull=2.0):
    """Only the windows `late` relax from a bad start. `spike` moves their first frame far out."""
    rng = np.random.default_rng(seed)
    x = _fast_coordinate(rng, FRAMES)
    y = pull * LAMBDAS[:, None] + _diffusion(rng, x.shape, tau=2.0)
    for k in late:
        y[k] += start * np.exp(-np.arange(FRAMES) / slow)
        x[k, 0] += spike
    return _leg(x, y, pull=pull)


def sequential(seed, slow=200.0, pull=4.0):
    """Each window starts where the one before ended. Every file's clock starts at zero."""
    rng = np.random.default_rng(seed)
    x = _fast_coordinate(rng, FRAMES)
    y, last = np.empty_like(x), rng.normal()
    for k, centre in enumerate(pull * LAMBDAS):
        y[k] = centre + _diffusion(rng, FRAMES, slow, start=last - centre)
        last = y[k, -1]
    return _leg(x, y, pull=pull)


def two_basins(seed, flips=2.0, start="same", gap=-2.0, coupling=4.0):
    """Two basins, with `flips` crossings in each window on average, at equilibrium.

    `start` is "same" (all in basin 1, the favoured one at lambda 0), "equilibrium", "random" (a
    coin for each window), or a lambda below which windows start in basin 1 and above it in basin 0.
    """
    rng = np.random.default_rng(seed)
    x, share = _fast_coordinate(rng, FRAMES), _share_of_basin_1(gap, coupling)
    draws = rng.random(x.shape) < share[:, None]
    if start == "same":
        draws[:, 0] = True
    elif start == "random":
        draws[:, 0] = rng.random(STATES) < 0.5
    elif start != "equilibrium":
        draws[:, 0] = start > LAMBDAS
    # A fresh draw is a crossing only if it lands in the other basin.
    crossings_per_draw = np.mean(2 * share * (1 - share))
    s = _jumps(rng, draws, rate=flips / FRAMES / crossings_per_draw)
    return _leg(x, s=s, gap=gap, coupling=coupling)


def replica_exchange(seed, slow=100.0, pull=3.0, end_rate=0.0, sweeps=2):
    """Metropolis swaps between neighbours, `sweeps` times a frame. Each file stays at one state.

    The start is at equilibrium. With `end_rate` there is a torsion too, which turns over at that
    rate in the last (decoupled) window only, and reaches the others by exchange.
    """
    rng, lam, steps = np.random.default_rng(seed), LAMBDAS, FRAMES * sweeps
    gap, coupling = (-2.0, 4.0) if end_rate else (0.0, 0.0)
    share = _share_of_basin_1(gap, coupling)

    # The rows are x, y and s. The torsion s does not diffuse: it has no spread, and never forgets.
    centre = np.array([4 * lam, pull * lam, np.zeros(STATES)])
    spread = np.array([1 / np.sqrt(1 + 3 * lam), np.ones(STATES), np.zeros(STATES)])
    memory = np.exp(-1 / (sweeps * np.array([[1.0], [slow], [np.inf]])))
    noise = rng.normal(size=(steps, 3, STATES))
    kicks = (1 - memory) * centre + np.sqrt(1 - memory**2) * spread * noise
    now = centre + spread * rng.normal(size=(3, STATES))
    now[2] = rng.random(STATES) < share
    torsion_turns = rng.random(steps) < end_rate / sweeps
    torsion_lands = rng.random(steps) < share[-1]

    # A swap is accepted if it costs less than an exponential draw: Metropolis's rule.
    # Each step tries either the even or the odd pairs.
    allowed_cost = rng.exponential(size=(steps, STATES - 1))
    parity = rng.integers(2, size=steps)
    allowed_cost[np.arange(STATES - 1) % 2 != parity[:, None]] = -np.inf
    # u(k + 1) - u(k) = a x^2 + b x + c y + d s + a constant
    a, b = 1.5 * np.diff(lam), -np.diff(4 * lam * (1 + 3 * lam))
    c, d = -pull * np.diff(lam), coupling * np.diff(lam)

    history = np.empty((steps, 3, STATES))
    for step in range(steps):
        now = memory * now + kicks[step]
        if torsion_turns[step]:
            now[2, -1] = torsion_lands[step]
        dx, dy, ds = now[:, :-1] - now[:, 1:]
        cost = (a * (now[0, :-1] + now[0, 1:]) + b) * dx + c * dy + d * ds
        swaps = cost < allowed_cost[step]
        order = np.arange(STATES)
        order[:-1] += swaps
        order[1:] -= swaps
        now = now[:, order]
        history[step] = now
    x, y, s = history[::sweeps].transpose(1, 2, 0)
    return _leg(x, y, s, pull, gap, coupling)


def soft_core(seed, particles=30, epsilon=0.25, tau=3.0):
    """A Beutler soft-core site grown in an ideal solvent; it expels about a dozen particles.

    Radii lie on 800 shells, so the sum over shells is the exact partition function.
    """
    rng, lam = np.random.default_rng(seed), LAMBDAS[:, None]
    edges = np.linspace(0, 1.3, 801)
    radii = (edges[1:] + edges[:-1]) / 2
    # For one particle, by state and shell:
    q = 1 / (0.5 * (1 - lam) + radii**6)
    u = 4 * epsilon * lam * (q * q - q)
    gradient = 4 * epsilon * (q * q - q + lam * (2 * q - 1) * 0.5 * q * q)
    weight = np.diff(edges**3) * np.exp(-u)

    du, dhdl = np.empty((STATES, FRAMES, STATES)), np.empty((STATES, FRAMES))
    for k in range(STATES):
        cumulative = np.cumsum(weight[k])
        quantiles = _jumps(rng, rng.random((particles, FRAMES)), rate=1 / tau)
        shells = np.searchsorted(cumulative, cumulative[-1] * quantiles)
        total = u.T[shells].sum(axis=0)
        du[k] = total - total[:, [k]]
        dhdl[k] = gradient[k, shells].sum(axis=0)
    return Leg(du, dhdl, float(particles * np.log(weight[0].sum() / weight[-1].sum())))


# Switches. The two directions obey Crooks' theorem exactly.


def gaussian_works(seed, n=100, sigma=2.0, share=0.0, tau=10.0, exact=3.0):
    """`share` of the variance comes from the snapshot, which has a memory of `tau` switches."""
    rng = np.random.default_rng(seed)
    of_snapshot = np.sqrt(share) * _diffusion(rng, (2, n), tau)
    of_switch = np.sqrt(1 - share) * rng.normal(size=(2, n))
    dissipated = sigma**2 / 2 + sigma * (of_snapshot + of_switch)
    return Switches(dissipated[0] + exact, dissipated[1] - exact, exact)


def gamma_works(seed, n=100, shape=4.0, scale=3.0, one_way=False):
    """Skewed works. `one_way` keeps only the direction with the long low tail, the harder one."""
    rng, exact = np.random.default_rng(seed), float(shape * np.log1p(scale))
    forward = rng.gamma(shape, scale, n)
    reverse = -rng.gamma(shape, scale / (1 + scale), n)
    if one_way:
        return Switches(reverse, np.empty(0), -exact)
    return Switches(forward, reverse, exact)


def bimodal_works(seed, n=100, minor=0.3, split=4.0, sigma=1.5, tau=0.0):
    """Two basins, whose changes of free energy differ by `split`.

    The one with the lower work holds `minor` of state 0. With `tau`, a basin persists over about
    that many snapshots.
    """
    rng, delta_f = np.random.default_rng(seed), np.array([3.0, 3.0 - split])
    weights_at_1 = np.array([1 - minor, minor]) * np.exp(-delta_f)
    shares = np.array([[minor], [weights_at_1[1] / weights_at_1.sum()]])  # at states 0 and 1
    basins = (rng.random((2, n)) < shares).astype(int)
    if tau:
        basins = _jumps(rng, basins, rate=1 / tau)
    dissipated = sigma**2 / 2 + sigma * rng.normal(size=(2, n))
    forward, reverse = dissipated[0] + delta_f[basins[0]], dissipated[1] - delta_f[basins[1]]
    return Switches(forward, reverse, float(-np.log(weights_at_1.sum())))
