"""The text of one estimator's own command: a line for each key."""

from collections.abc import Iterator

from alchemcore.data import format_lambda
from alchemcore.results import EstimatorResult
from alchemcore_text._layout import detail_rows, verdict_with_codes, wrapped

_SETTINGS = ("remove_burnin", "auto_equilibrate", "decorrelate", "fast", "conservative", "nskip")


def single_lines(result: EstimatorResult, verbose: bool) -> Iterator[str]:
    for key, text in _rows(result):
        yield from wrapped(f"{key}: ", text)
    if verbose:
        yield from wrapped("inputs: ", ", ".join(result.provenance.inputs))


def _rows(result: EstimatorResult) -> Iterator[tuple[str, str]]:
    provenance, error = result.provenance, result.uncertainty
    yield "delta_f", f"{result.delta_f:.6f} {result.units}"
    yield "uncertainty", "n/a" if error is None else f"{error:.6f} {result.units}"
    yield "from_lambda", format_lambda(result.from_lambda)
    yield "to_lambda", format_lambda(result.to_lambda)
    if result.lambda_labels:
        yield "lambda_labels", ", ".join(result.lambda_labels)
    for stage in result.stages:
        spread = "" if stage.uncertainty is None else f" ± {stage.uncertainty:.6f}"
        yield f"stage {stage.name}", f"{stage.delta_f:.6f}{spread} {result.units}"
    yield "estimator", result.estimator
    yield from detail_rows(result)
    yield "temperature_k", f"{result.temperature_k:g}"
    yield "windows", str(provenance.windows)
    yield "samples_in", str(provenance.samples_in)
    yield "samples_after_burnin", str(provenance.samples_after_burnin)
    yield "samples_kept", str(provenance.samples_kept)
    if provenance.u_nk_observable:
        yield "u_nk_observable", provenance.u_nk_observable
    if provenance.samples_kept < provenance.samples_in:
        for key in _SETTINGS:
            yield key, str(provenance.prep.get(key, "n/a")).lower()
    if result.overlap:
        yield "overlap_scalar", f"{result.overlap.scalar:.6f}"
        yield "overlap_eigenvalues", ", ".join(f"{x:.4f}" for x in result.overlap.eigenvalues)
    yield "verdict", verdict_with_codes(result.warnings)
    yield "verdict_basis", result.verdict_basis
    for advice in result.advice:
        yield "advice", advice.message
