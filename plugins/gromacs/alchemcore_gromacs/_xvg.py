"""dhdl.xvg: equilibrium windows, expanded ensemble, and delta-lambda switches."""

from alchemcore import Contents, Source, StatePoint, rows_dropped, run_incomplete
from alchemcore.io import Table, count_columns, read_table
from alchemcore_gromacs._companions import Companions, read_companions
from alchemcore_gromacs._header import Gradient, Header, sections
from alchemcore_gromacs._options import GromacsOptions
from alchemcore_gromacs._parts import Part, read_parts
from alchemcore_gromacs._windows import NotAWindow, made_this_window, read_window

_COMMENTS = b"#@&"


def read_xvg(source: Source, options: GromacsOptions) -> Contents:
    companions = read_companions(source)
    parts = [
        _read_section(source, header, body, line, companions, options)
        for header, body, line in sections(source)
        if body
    ]
    records = [record for part in parts for record in part.records]
    warnings = [warning for part in parts for warning in part.warnings]
    lacks = {kind: why for part in parts for kind, why in part.lacks.items()}
    if records or lacks:
        # A switch whose last line is cut is reported with the others that are left out.
        only_switches = all(isinstance(record, Part) for record in records) and not lacks
        return Contents(records, warnings, lacks, finished=only_switches)
    reason = next((part.skipped for part in parts), "a header and no rows")
    return Contents(warnings=warnings or [run_incomplete(source.name, reason)], skipped=reason)


def _read_rows(source: Source, header: Header, body: bytes, line: int) -> Table:
    """Also corrects the header, where GROMACS writes other columns than it announces."""
    if not header.columns:  # there is no legend for a lone dH/dlambda, even after an energy
        header.columns = count_columns(body, _COMMENTS)
        if header.columns not in (2, 3) or not header.title.startswith("dH/d"):
            raise source.error(f"{header.columns} columns, and no dH/dlambda legends", line)
        header.gradients = [Gradient(header.columns - 1)]
    elif header.pv_column == header.columns - 1:
        first_rows = body[: body.find(b"\n", 4096) + 1 or len(body)]
        if count_columns(first_rows, _COMMENTS) == header.pv_column:
            header.columns, header.pv_column, header.pv_unwritten = header.pv_column, None, True
    return read_table(body, header.columns, line, _COMMENTS)


def _read_section(
    source: Source,
    header: Header,
    body: bytes,
    line: int,
    companions: Companions,
    options: GromacsOptions,
) -> Contents:
    table = _read_rows(source, header, body, line)
    cause = f"not the {header.columns} numbers that the header announces"
    if not len(table.values) and len(table.bad_lines) > 1:
        raise source.error(f"no row is readable: {cause}", int(table.bad_lines[0]))
    warnings = rows_dropped(source.name, table.bad_lines, cause)
    if not len(table.values):
        return Contents(warnings=warnings, skipped="no whole row")
    temperature_k, settings = source.temperature(header.temperature_k), companions.own
    if settings and not made_this_window(settings, header):
        settings = None
    try:
        if _lambda_moves(header, companions):
            raise NotAWindow("it is a delta-lambda switch")
        window = read_window(source, header, table, temperature_k, settings)
    except NotAWindow as reason:
        if not header.gradients:
            cause = f"not an equilibrium window: {reason}; a switch needs `dhdl-derivatives = yes`"
            raise source.error(cause, header.line) from None
        return Contents(read_parts(source, header, table, companions, options), warnings)
    records = list(window.records)
    if settings is None and _may_be_switch(header, options):
        records += read_parts(source, header, table, companions, options, may_be_window=True)
    return Contents(records, [*warnings, *window.warnings], window.lacks)


def _lambda_moves(header: Header, companions: Companions) -> bool:
    if header.state_column is not None:
        return False
    rate = companions.own.delta_lambda if companions.own else 0
    # Older versions give a run whose lambda falls the subtitle of a window.
    if rate < 0 or (rate > 0 and header.stated_lambdas is None):
        return True
    return bool(header.subtitle) and not (header.stated_lambdas or header.foreign)


def _may_be_switch(header: Header, options: GromacsOptions) -> bool:
    """Older versions give a reverse switch the header of a window at its first lambda."""
    if header.has_lambda_arrays or header.state_index is not None or len(header.gradients) != 1:
        return False
    start = StatePoint(header.stated_lambdas or header.legend_lambdas or 0.0, 1)
    return any(
        StatePoint(end, 1).matches(start) for end in (options.switch_from, options.switch_to)
    )
