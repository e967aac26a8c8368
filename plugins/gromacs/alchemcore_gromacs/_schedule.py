"""A planned schedule as lines of an mdp file."""


def mdp_lines(lambdas: list[list[float]], labels: list[str], steps: list[int]) -> str:
    lines = []
    for label, values in zip(labels or ["fep-lambda"], zip(*lambdas, strict=True), strict=False):
        lines.append(f"{label}s = " + " ".join(f"{value:.4f}" for value in values))
    lines.append("calc-lambda-neighbors = -1")
    if len(set(steps)) == 1:
        return "\n".join([*lines, f"nsteps = {steps[0]}"])
    lines += ["init-lambda-state = 0", f"nsteps = {steps[0]}", "; and in the other windows:"]
    lines += [f"; init-lambda-state = {k}, nsteps = {n}" for k, n in enumerate(steps) if k]
    return "\n".join(lines)
