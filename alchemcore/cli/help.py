"""A command's flags, laid out in sections for `--help`."""

from collections import defaultdict
from collections.abc import Sequence

import click

ENGINES = "Engines' flags"
SECTIONS = {
    "output": "Output",
    "prep": "Samples",
    "checks": "Checks",
    "layouts": "Finding legs",
    "parsers": ENGINES,
}
"""The section for each table of the config. Flags of other tables come first, as "Options"."""

_WIDEST_FLAG = 26


def write_flags(
    ctx: click.Context, formatter: click.HelpFormatter, params: Sequence[click.Parameter]
) -> None:
    """A user needs one engine's flags at most, so only `--help-all` describes those."""
    in_full = ctx.meta.get("help_all")
    rows = defaultdict(list)
    engines: dict[str, list[str]] = defaultdict(list)
    for param in params:
        record = param.get_help_record(ctx)
        if record is None or isinstance(param, click.Argument):
            continue
        table, *inner = getattr(param, "place", ("",))
        if table == "parsers" and not in_full:
            engines[inner[0]] += [*param.opts, *param.secondary_opts]
        else:
            rows[SECTIONS.get(table, "Options")].append(record)
    for title in ("Options", *SECTIONS.values()):
        if rows[title]:
            with formatter.section(title):
                formatter.write_dl(rows[title], col_max=_WIDEST_FLAG)
    if engines:
        with formatter.section(f"{ENGINES} (--help-all describes them)"):
            for flags in engines.values():
                formatter.write(_wrapped(flags, formatter))


def _wrapped(flags: list[str], formatter: click.HelpFormatter) -> str:
    """Click's own wrapping would break a flag at a hyphen."""
    import textwrap

    indent = " " * formatter.current_indent
    lines = textwrap.wrap(
        " / ".join(flags),
        formatter.width,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )
    return "".join(f"{line}\n" for line in lines)


def help_all_option() -> click.Option:
    def show(ctx: click.Context, param: click.Parameter, given: bool) -> None:
        if given:
            ctx.meta["help_all"] = True
            click.echo(ctx.get_help())
            ctx.exit()

    return click.Option(
        ["--help-all"], is_flag=True, is_eager=True, expose_value=False, hidden=True, callback=show
    )
