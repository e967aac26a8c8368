"""How often the error bars of a campaign hold the truth, where repeats scatter beyond their bars.

python tests/benchmarks/campaigns.py [DRAWS]

The runs are drawn as finished results, with no samples. Those of a complex scatter `factor` times
as far as their bars say, and those of a solvent leg as their bars say. Each cell has the percentage
within 1.96 error bars, and after the slash that beyond 3.
"""

import itertools
import sys
from collections import defaultdict

import numpy as np

from alchemcore.campaign.collect import collect
from alchemcore.config.settings import Campaign, Combination
from alchemcore.results import EstimatorResult, Provenance, Stage
from alchemcore.results.run import JobResult, Outcome
from alchemcore.units import Energy
from alchemcore_network._found_edges import Edge
from alchemcore_network._table import Network

PROVENANCE = Provenance.without_samples("mbar", 300.0)
LARGE = [(k, (k + step) % 8) for step in (1, 2) for k in range(8)]
SMALL = list(itertools.combinations(range(3), 2))


def outcome(rng, leg, repeat, bar, factor, warnings=()):
    """A run of two stages, each of which is truly zero."""
    values = rng.normal(0, factor * bar / np.sqrt(2), 2)
    error = Energy(bar / np.sqrt(2))
    stages = tuple(
        Stage(name=name, delta_f=Energy(value), uncertainty=error, from_lambda=0.0, to_lambda=1.0)
        for name, value in zip(("coul", "vdw"), values, strict=True)
    )
    result = EstimatorResult(
        delta_f=Energy(values.sum()),
        uncertainty=Energy(bar),
        from_lambda=0.0,
        to_lambda=1.0,
        provenance=PROVENANCE,
        stages=stages,
        warnings=warnings,
    )
    job = JobResult(results=(result,), recommended="mbar", left_out={}, failed={})
    return Outcome(leg, repeat, (), job)


def campaign(rng, pairs, repeats, factor):
    outcomes, edges = [], []
    for a, b in pairs:
        terms = {f"{a}~{b}/complex": 1.0, f"{a}~{b}/solvent": -1.0}
        edges.append(Edge(str(a), str(b), Combination(terms, terms)))
        for leg, size, own_factor in zip(terms, (0.2, 0.1), (factor, 1), strict=True):
            bar = size * rng.uniform(0.5, 1.5)
            labels = map(str, range(repeats)) if repeats > 1 else [None]
            outcomes += [outcome(rng, leg, label, bar, own_factor) for label in labels]
    network = Network(tuple(edges), None, None, ())
    sums = {"sum": edges[0].combination}
    return collect(outcomes, Campaign(0.005, sums=sums, combiners={"network": network}), (), {})


def coverage(pairs, repeats, factor, draws):
    """By the kind of result, the percentage that is covered and that which is far off."""
    rng, misses = np.random.default_rng(0), defaultdict(list)
    for _ in range(draws):
        run = campaign(rng, pairs, repeats, factor)
        complexes = run.results[::2]
        found = {
            "complex": complexes,
            "solvent": run.results[1::2],
            "stages": [stage for leg in complexes for stage in leg.stages],
            "sums": run.combined,
            "edges": run.network.edges,
            "ligands": run.network.ligands,
        }
        for kind, results in found.items():
            misses[kind] += [abs(result.delta_f) / result.uncertainty for result in results]
    return {
        kind: (100 * np.mean(np.less(z, 1.96)), 100 * np.mean(np.greater(z, 3)))
        for kind, z in misses.items()
    }


def main(draws=300):
    kinds = ("complex", "solvent", "stages", "sums", "edges", "ligands")
    print("edges repeats factor" + "".join(f"{kind:>12}" for kind in kinds))
    for pairs, factor, repeats in itertools.product((LARGE, SMALL), (1, 2.5), (1, 2, 3)):
        figures = coverage(pairs, repeats, factor, draws * (1 if pairs is LARGE else 3))
        cells = "".join(f"{'{:.1f}/{:.1f}'.format(*figures[kind]):>12}" for kind in kinds)
        print(f"{len(pairs):5}{repeats:8}{factor:7}{cells}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
