"""The settings of a run, from its .mdp file or from the list at the top of its .log."""

import re
from dataclasses import dataclass, field

# In the order in which GROMACS numbers them.
COMPONENTS = ("fep", "mass", "coul", "vdw", "bonded", "restraint", "temperature")
_SETTING = re.compile(
    r"^[ \t]*(integrator|tinit|dt|nsteps|nstdhdl|[tp]coupl|annealing|ref[-_]?t|free[-_]?energy"
    r"|couple[-_\w]*|init[-_\w]*|delta[-_]?lambda|\w+[-_]lambdas)[ \t]*[=:]([^;\n]*)",
    re.M | re.I,
)
_MINIMISERS = ("steep", "cg", "l-bfgs")


@dataclass(frozen=True)
class Settings:
    """What matters here of a run's settings, under their names in an .mdp file.

    Attributes:
        arrays: The lambda arrays that are given, by the name of the component, as "coul-lambda".
        file: Where they were read.
    """

    file: str = field(compare=False)
    integrator: str
    tcoupl: str
    pcoupl: str
    annealing: bool
    ref_t: float | None
    tinit: float
    dt: float
    nsteps: int
    init_step: int
    nstdhdl: int
    init_lambda: float
    init_lambda_state: int
    delta_lambda: float
    arrays: dict[str, tuple[float, ...]]
    couple_intramol: str = ""  # empty if no molecule is coupled
    couple_ends: tuple[str, str] = ("vdw-q", "vdw-q")

    @property
    def thermostat(self) -> str:
        if self.integrator in ("sd", "bd"):  # these ignore tcoupl
            return "Langevin"
        return "none" if self.tcoupl == "no" else self.tcoupl

    @property
    def ensemble(self) -> str:
        return "NVT" if self.pcoupl == "no" else "NPT"

    @property
    def model(self) -> dict[str, str]:
        """Legs that differ in this end in different states of the lone molecule."""
        return {"couple-intramol": self.couple_intramol} if self.couple_intramol else {}

    @property
    def preparation(self) -> str:
        if self.integrator in _MINIMISERS:
            return f"it is a minimisation, by {self.file}"
        return f"its temperature is annealed, by {self.file}" if self.annealing else ""


def read_settings(name: str, data: bytes) -> Settings | None:
    """None if the text is not that of a free-energy run, or cannot be understood."""
    if name.endswith(".log"):
        start = data.find(b"Input Parameters:")
        stop = re.compile(rb"annealing.npoints").search(data, start)
        if start < 0 or stop is None:
            return None
        data = data[start : stop.start()]
    words = {}
    for key, value in _SETTING.findall(data.decode("utf-8", "replace")):
        if value.strip():  # a log names each array twice, and the second time has its values
            words[re.sub("[-_]", "", key.lower())] = value.lower().split()
    if words.get("freeenergy", ["no"]) == ["no"]:
        return None
    try:
        return _settings(name, words)
    except (ValueError, OverflowError):  # such as a template with placeholders
        return None


def _settings(name: str, words: dict[str, list[str]]) -> Settings:
    def first(key: str, default: str) -> str:
        return words.get(key, [default])[0]

    arrays = {
        f"{component}-lambda": tuple(map(float, words[f"{component}lambdas"]))
        for component in COMPONENTS
        if f"{component}lambdas" in words
    }
    if len({len(array) for array in arrays.values()}) > 1 or not float(first("dt", "1")) > 0:
        raise ValueError("grompp would refuse these settings")
    return Settings(
        file=name,
        integrator=first("integrator", "md"),
        tcoupl=first("tcoupl", "no").replace("_", "-"),
        pcoupl=first("pcoupl", "no"),
        annealing=any(word != "no" for word in words.get("annealing", [])),
        ref_t=float(first("reft", "")) if "reft" in words else None,
        tinit=float(first("tinit", "0")),
        dt=float(first("dt", "0.001")),
        nsteps=int(float(first("nsteps", "0"))),
        init_step=int(float(first("initstep", "0"))),
        nstdhdl=int(float(first("nstdhdl", "50"))),
        init_lambda=float(first("initlambda", "-1")),
        init_lambda_state=int(first("initlambdastate", "-1")),
        delta_lambda=float(first("deltalambda", "0")),
        arrays=arrays,
        couple_intramol=first("coupleintramol", "no") if "couplemoltype" in words else "",
        couple_ends=(first("couplelambda0", "vdw-q"), first("couplelambda1", "vdw-q")),
    )
