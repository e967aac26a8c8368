"""A planned schedule as lines of an mdin file."""


def mdin_lines(lambdas: list[list[float]], steps: list[int]) -> str:
    values = [f"{value:.4f}" for value, *_ in lambdas]
    rows = [", ".join(values[k : k + 8]) + "," for k in range(0, len(values), 8)]
    lines = [f"ifmbar = 1, mbar_states = {len(values)},", "mbar_lambda = " + "\n  ".join(rows)]
    lines.append("! and one of these in each window:")
    lines += [f"clambda = {value}, nstlim = {n}," for value, n in zip(values, steps, strict=True)]
    return "\n".join(lines)
