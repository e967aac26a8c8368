"""Numbers from the YAML in the file. It names Python classes, so it is searched, never loaded."""

import base64
import re
import zlib

from alchemcore.io import parse_number

_PICOSECONDS = {"femtosecond": 1e-3, "picosecond": 1.0, "nanosecond": 1e3}
_MOST_XML_BYTES = 1 << 26


def _number(text: str) -> float | None:
    return parse_number(text.encode("latin-1", "replace"))


def _quantities(text: str, key: str) -> list[tuple[float, str]]:
    """The value and unit of each quantity of that name, in block or in flow style."""
    pattern = rf"\b{key}: (?:&\w+ )?!Quantity[\s{{]+unit: (\w+)[\s,]+value: ([^\s,}}]+)"
    pairs = [(_number(value), unit) for unit, value in re.findall(pattern, text)]
    return [(value, unit) for value, unit in pairs if value is not None]


def temperature_k(state_text: str) -> float | None:
    kelvins = [value for value, unit in _quantities(state_text, "temperature") if unit == "kelvin"]
    return kelvins[-1] if kelvins else None


def lambdas(state_text: str) -> dict[str, float]:
    """The numeric parameters of the composable states, by name."""
    section = re.search(r"^composable_states:\n((?:[- ].*\n)*)", state_text, re.MULTILINE)
    parameters: dict[str, float] = {}
    for number, part in enumerate(re.split(r"(?m)^- ", section[1]) if section else ()):
        suffix = re.search(r"parameters_name_suffix: (?!null\b)'?(\w+)", part)
        for name, text in re.findall(r"\b(\w{1,80}): ([-+.\d][^\s,}]*)", part):
            value = _number(text)
            if value is None or name == "parameters_name_suffix":
                continue
            if suffix and not name.endswith(f"_{suffix[1]}"):
                name += f"_{suffix[1]}"
            parameters[f"{name}_{number}" if name in parameters else name] = value
    return parameters


def iteration_ps(move_text: str) -> float | None:
    """The time that one iteration simulates, over all the moves of a sequence."""
    steps = [int(count) for count in re.findall(r"\bn_steps: (\d{1,12})\b", move_text)]
    timesteps = _quantities(move_text, "timestep")
    if len(steps) != len(timesteps):
        return None
    total = sum(
        count * value * _PICOSECONDS.get(unit, 0)
        for count, (value, unit) in zip(steps, timesteps, strict=True)
    )
    return total if 0 < total < 1e12 else None


def planned_iterations(options_text: str) -> int | None:
    match = re.search(r"\bnumber_of_iterations: (\d{1,12})\b", options_text)
    return int(match[1]) if match else None


def may_stop_early(options_text: str) -> bool:
    """Whether the sampler was told to stop once its own error bar is small enough."""
    match = re.search(r"\bonline_analysis_target_error: ([^\s,}]+)", options_text)
    return bool(match and _number(match[1]))


def standard_state_correction(metadata_text: str) -> float | None:
    """YANK's, in kT."""
    match = re.search(r"\bstandard_state_correction: ([-+.\d][^\s,}]*)", metadata_text)
    return _number(match[1]) if match else None


def count_atoms(state_text: str) -> int:
    """From the compressed XML of the system; 0 if that cannot be read."""
    match = re.search(r"standard_system: !!binary [|\"]([\sA-Za-z0-9+/=]*)", state_text)
    if match is None:
        return 0
    packed = "".join(line for line in match[1].split("\n")[:-1])
    try:
        xml = zlib.decompressobj().decompress(base64.b64decode(packed), _MOST_XML_BYTES)
    except (ValueError, zlib.error):
        return 0
    return xml.count(b"<Particle ", 0, max(xml.find(b"</Particles>"), 0))
