"""Offering a survey to each layout in turn, and joining what they find into one project."""

import os
from collections.abc import Mapping
from dataclasses import replace

from alchemcore import registry
from alchemcore._plugins.faults import blame, expect
from alchemcore.data import Finding
from alchemcore.errors import PluginError, UnsupportedError
from alchemcore.io.reading import join_files, report_skipped
from alchemcore.io.survey import Survey
from alchemcore.options import build_options
from alchemcore.project import Project
from alchemcore.text import some


def recognise(survey: Survey, options: Mapping[str, Mapping[str, object]]) -> Project:
    """`options` are the layouts' own, by name. A layout's fault costs only what it would add."""
    for layout in sorted(registry.layouts.in_order(), key=lambda layout: layout.rank):
        who = f"the layout {layout.name!r}"
        own_options: object = build_options(layout.Options, options.get(layout.name, {}))
        try:
            with blame(who):
                found = layout.recognise(survey, own_options) or Project()
            expect(found, Project, who)
        except PluginError as error:
            found = Project(notes=(Finding("plugin-failed", f"{error}; it is left out"),))
        survey = _without(replace(survey, found=survey.found.joined(found)), found)

    with_data = [parsed.file.name for parsed in survey.files if not parsed.contents.skipped]
    if not survey.found.legs:
        join_files(survey.all_files, survey._request)  # if no file is of use, this says why
        causes = [note.text for note in survey.found.notes] or [registry.why_absent("layout")]
        raise UnsupportedError(
            f"{some(with_data, 3)}: no layout finds a leg in these files ({some(causes)}); list "
            "the legs in a TOML file, and give that to `alchemcore run`"
        )
    notes = report_skipped([parsed for parsed in survey.files if parsed.contents.skipped])
    if with_data:
        message = f"skipped {some(with_data, 3)}: no layout puts them in a leg"
        notes.append(Finding("file-skipped", message, "caution", with_data[0], topic="no-layout"))
    # Legs with samples are listed first, as they have the most to show.
    legs = dict(sorted(survey.found.legs.items(), key=lambda item: item[1].select is not None))
    return replace(survey.found, legs=legs, notes=(*survey.found.notes, *notes))


def _without(survey: Survey, found: Project) -> Survey:
    """Without the files that `found` has set aside, or has in a leg by name or by a folder."""
    taken = set(found.set_aside)
    for leg in found.legs.values():
        taken.update(leg.inputs, leg.reverse)
    if not taken:
        return survey
    folders = {os.path.dirname(parsed.file.path) for parsed in survey.files}
    taken.update(folder for folder in folders if _lies_in(folder, taken))
    left = [
        p for p in survey.files if taken.isdisjoint([p.file.path, os.path.dirname(p.file.path)])
    ]
    return replace(survey, files=left)


def _lies_in(folder: str, others: set[str]) -> bool:
    parent = os.path.dirname(folder)
    return folder in others or (parent != folder and _lies_in(parent, others))
