"""Screening the files of one leg: what is no production run, and what is lost."""

from collections.abc import Sequence
from dataclasses import replace

from alchemcore.io import Parsed, Screening
from alchemcore_folders._missing import (
    find_empty_folders,
    find_missing,
    find_stand_ins,
    find_unproduced,
)
from alchemcore_folders._production import (
    find_preparation,
    runs_of,
    set_aside_findings,
    skip_if_heating,
)


def screen_leg(offered: Sequence[Parsed]) -> Screening:
    files = [skip_if_heating(parsed) for parsed in offered]
    aside = find_preparation(runs_of(files))
    findings = set_aside_findings(aside) + find_unproduced(files, aside)

    files = [parsed for parsed in files if parsed.file not in aside]
    findings += find_stand_ins(files) + find_empty_folders(files)

    # The warning goes on the lost file itself. Without one, it would be refused if it was named.
    missing = find_missing(files)
    for place, parsed in enumerate(files):
        if parsed in missing:
            warnings = [missing[parsed], *parsed.contents.warnings]
            files[place] = replace(parsed, contents=replace(parsed.contents, warnings=warnings))
    return Screening(files, findings)
