"""The vocabulary: what the words and numbers in the names of folders and files mean.

Each entry is a regular expression for whole words in lower case. No other module lists a word.
"""

import enum
import os
import re
from collections.abc import Iterable, Sequence


class Stage(enum.IntEnum):
    """What a name says of a run, in the order in which runs are made."""

    HEATING = 0
    EQUILIBRATION = 1
    PRESSURE = 2  # "npt" is production too, where nothing follows it
    UNNAMED = 3
    PRODUCTION = 4


# The surroundings of the ligand.
PHASES = {
    "complex": "bound|complex(ed)?|com|comp|cplx|holo|prot|protein|receptor|host",
    "solvent": "unbound|free|solv[a-z]*|sol|wat|water|aq[a-z]*|bulk|apo",
    "vacuum": "vac[a-z]*|gas",
    "organic": "(wet)?octanol|cyclohexane",
    "membrane": "membrane",
}
# As the whole name of a folder these mean the solvent leg. In a longer name they are a ligand's.
LIGAND_ALONE = "lig|ligs|ligands?|guest"
# The stages of a path that are run apart, by what changes in each.
STAGE_WORDS = (
    "(de|re|dis|un)?(charg[a-z]*|coul[a-z]*|ele|elec[a-z]*|vdw|lj|steric[a-z]*)"
    "|vanish|appear|bonded|restr[a-z]*"
)
RESTRAINT_STAGES = "bonded|restr[a-z]*"
LENNARD_JONES = ".*(vdw|lj|steric[a-z]*|vanish|appear).*"
# Folders that tools make, and that say nothing of a leg.
FILLERS = (
    "outputs?|out|simulations?|concerted|unified|prod[a-z]*|prd|fep?|md|ti|runs?|results?|data"
    "|transitions?|morphe?s|lam[a-z]*|l|windows?|win|dhdl|npt|nvt|executions|transformations|complexes|x|z"
)
# Before the two ligands of an edge.
EDGE_PREFIXES = "(easy_)?r[bh]fe|edge|pert|perturbation|transformation"
# A stretch of one lambda path: by what changes in it, by its place, or just as windows.
PARTS = (
    "(de|re|dis|un)?(charg[a-z]*|coul[a-z]*|ele[a-z]*|q|vdw|lj|steric[a-z]*|bond[a-z]*"
    "|restr[a-z]*|coupl[a-z]*)"
    "|part|stage|step|half|first|second|low[a-z]*|high[a-z]*|upper|extra|more|add[a-z]*|rest"
    "|windows?|lam[a-z]*|l"
)
# With a number or a letter after it, one of several chemical systems.
SYSTEMS = "lig|ligand|mol|molecule|compound|cpd|guest|edge|pair|mutant|sys|system"
# A stretch of time, in a run that is continued from folder to folder.
SEGMENTS = "iter[a-z]*|part|seg[a-z]*|cycle|chunk|cont[a-z]*"
FORWARD = "forward|fwd"
REVERSE = "reverse|rev|backward|bwd"
# With a number or a letter after it, one of several independent runs. pmx has analyse1.
REPEATS = "run|repeat|replicate|replica|repl|rep|trial|seed|analy[sz]e"
# BioSimSpace's and OpenFE's tutorials number their repeats bound_0, free_0 and results_0. After
# other words a bare number may be a ligand's, as in complex_2.
NUMBERED_AS_REPEATS = "bound|free|results"
# The first that fits counts, so that "prod_npt" is production.
STAGES = {
    Stage.PRODUCTION: "prod[a-z]*|prd",
    Stage.HEATING: "em|(en)?min(i|im[a-z]*)?|steep|l?bfgs|heat[a-z]*|warm[a-z]*|anneal[a-z]*",
    Stage.EQUILIBRATION: (
        "(pre)?eq(ui?|uil[a-z]*|b|l)?|nvt|relax[a-z]*|thermali[a-z]*|posres?|press|pre|eqpre"
    ),
    Stage.PRESSURE: "npt|preprod[a-z]*",
}
# Any simulation at all: these name neither a stage nor a ligand.
PLAIN_RUNS = "md|run|ti|fep|sim|dyn|dynamics|sampling|main"

_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst)$")
_WORD_START = r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
_ANY_PHASE = "|".join(PHASES.values())
_REPEAT_LABEL = re.compile(
    rf"""(?:
        # run1, rep_02, repeat_a
        {_WORD_START} (?i:{REPEATS}) (?: [-_.\ ]?\d+ | [-_.\ ][a-e] | [-_.\ ]?[A-E] )
        # r1, t03, host_r1. After any other word, as in lig_r1, it may be an R group.
      | ^ (?P<phase> (?i:{_ANY_PHASE}) [-_] )? [rt] [-_]? \d\d?
        # bound_0
      | ^ (?P<numbered> {NUMBERED_AS_REPEATS} ) _\d $
    ) (?! [A-Za-z0-9] | [.,]\d )  # but not run_5ns or run_0.25""",
    re.VERBOSE,
)
REPEAT_MARK = "\0"
"""Stands for a repeat's label in a name, as no real name can hold it."""


def words_of(name: str) -> set[str]:
    """Its words in lower case, without numbers: `preProd_NVT2` has preprod and nvt."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return set(re.findall(r"[a-z]+", re.sub(r"pre[-_. ]prod", "preprod", spaced)))


def any_word_is(entry: str, words: Iterable[str]) -> bool:
    return any(re.fullmatch(entry, word) for word in words)


def every_word_is(entry: str, words: Iterable[str]) -> bool:
    return all(re.fullmatch(entry, word) for word in words)


def numbers_in(name: str) -> list[str]:
    return _NUMBER.findall(name)


def without_numbers(name: str) -> str:
    """The same for names that differ only in their numbers, as lambda_0.25 and lambda_1 do."""
    return _NUMBER.sub("*", name)


def without_compression(name: str) -> str:
    return _COMPRESSED.sub("", name)


def without_repeat_label(folder: str) -> str:
    """The name with `REPEAT_MARK` in the place of each label such as run1."""

    def mark(label: re.Match[str]) -> str:
        return (label["phase"] or label["numbered"] or "") + REPEAT_MARK

    return _REPEAT_LABEL.sub(mark, folder)


def phase_of(words: set[str]) -> str:
    """A key of `PHASES`, or nothing."""
    for phase, entry in PHASES.items():
        if any_word_is(entry, words):
            return phase
    return ""


def system_label(folder: str) -> str:
    """The 2 of lig2, or the a of ligand_A; else nothing."""
    label = re.search(rf"(?<![a-z])(?:{SYSTEMS})[-_ ]?(\d+|[a-z](?![a-z]))", folder.lower())
    return label[1] if label else ""


def has_random_id(folder: str) -> bool:
    """OpenFE names the folder of each run by 32 hexadecimal digits."""
    return bool(re.search(r"[0-9a-f]{32}", folder))


def is_scheduler_log(path: str) -> bool:
    """slurm-123.out ends as AMBER's outputs do, and is empty when all went well."""
    return os.path.basename(path).startswith("slurm")


def stage_of(words: set[str]) -> Stage:
    for stage, entry in STAGES.items():
        if any_word_is(entry, words):
            return stage
    return Stage.UNNAMED


def stage_of_file(path: str) -> Stage:
    """By the file's own name, whatever its folders are called."""
    return stage_of(words_of(os.path.basename(path)))


def stages_apart(paths: Sequence[str]) -> list[Stage]:
    """The stage of each path, by the words that it does not share with all the others.

    A word that all have tells nothing: the whole project may lie in a folder called `production`.
    """
    parts = [set(path.split(os.sep)) for path in paths]
    shared_parts = set.intersection(*parts)
    words = [words_of(" ".join(own - shared_parts)) for own in parts]
    shared_words = set.intersection(*words)
    distinct = [own - shared_words for own in words]
    stages = [stage_of(own) for own in distinct]
    if max(stages) < Stage.UNNAMED and {"md", "nvt"} in distinct and {"npt"} in distinct:
        # md_nvt after npt is production at constant volume.
        return [Stage.UNNAMED if own == {"md", "nvt"} else stage_of(own) for own in distinct]
    return stages


def comes_before(folder: str, other: str) -> bool:
    """Whether two folders are named for a run and a later one, as `NVT` and `md` are.

    `EM1` and `toluene` are not: the second is no word for a run, so both may be ligands.
    """
    stage, other_stage = stages_apart([folder, other])
    own_words = words_of(other) - words_of(folder)
    if other_stage == Stage.UNNAMED and not every_word_is(PLAIN_RUNS, own_words):
        return False
    return stage < min(other_stage, Stage.UNNAMED)
