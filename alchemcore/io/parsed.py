"""What came of reading one file, and what a layout makes of a leg's files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from alchemcore.data import Contents, Finding
from alchemcore.errors import CoreError
from alchemcore.io.paths import InputFile
from alchemcore.io.profile import RunProfile
from alchemcore.io.request import DetectFault


@dataclass(frozen=True, eq=False)
class Parsed:
    """What came of one file, or in a survey of its start.

    Attributes:
        contents: Its records; or in `skipped`, why it is of no use.
        parser: The name of the parser that read it, if one did.
        error: Why it could not be read. Its leg fails with this, unless a layout screens it out.
        defect: Why it is no data at all, if it might be an output whose content is gone.
        is_clutter: It is no data, and nothing suggests that it should be, as with a README.
        profile: What it shows of its run, if it holds windows.
        needs_link: Its records are pieces, which its parser's `link` joins with other files'.
        is_whole: More than its start would tell nothing new.
        deferred: A fallback parser would read it, if the leg had no other data.
        fingerprint: Tells a copy of the file, where its records cannot be compared by value.
    """

    file: InputFile
    contents: Contents
    parser: str = ""
    error: CoreError | None = None
    defect: Literal["", "empty", "unknown", "dead-link", "unreadable"] = ""
    is_clutter: bool = False
    profile: RunProfile | None = None
    needs_link: bool = False
    is_whole: bool = True
    deferred: bool = False
    fingerprint: tuple[int, int, int] | None = None
    detect_faults: Sequence[DetectFault] = ()


class Screening(NamedTuple):
    """The files that a leg is to use, and what the user must know of those that it is not."""

    files: Sequence[Parsed]
    findings: Sequence[Finding] = ()
