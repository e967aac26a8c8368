"""Checks that a plugin's objects keep the contract."""

import pickle
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

import alchemcore.testing.features as features
from alchemcore._plugins.contract import options_of, parser_traits, writer_traits
from alchemcore._plugins.discovery import Plugin
from alchemcore._plugins.manager import LoadedPlugins
from alchemcore.data import Contents, Floats, Frames, Record, Source, UNkMatrix
from alchemcore.data.kinds import WINDOW_KINDS
from alchemcore.errors import CoreError
from alchemcore.hookspecs import Check, Figure, Observable, Parser, Writer
from alchemcore.io.assembly import assemble
from alchemcore.io.files import open_unpacked, opened, read_start, read_text
from alchemcore.io.paths import PathLike, find_files
from alchemcore.io.reading import read_files
from alchemcore.io.request import ReadyParser, Request
from alchemcore.options import build_options
from alchemcore.testing._probe import offering, run_probe
from alchemcore.testing._requiring import check_shape, require, trying
from alchemcore.testing.estimators import check_estimator
from alchemcore.testing.models import HarmonicModel

_FOREIGN = (b"", b"\n\n", b"Dear colleague,\nplease see below.\n", bytes(range(1, 256)))
_CUTS = 12


def check_parser(
    parser: Parser,
    inputs: Iterable[PathLike],
    temperature_k: float | None = None,
    options: Mapping[str, object] | None = None,
) -> None:
    """Check a parser on the valid files of one leg.

    It must claim them and no foreign text, be picklable, and give records that assemble. A file
    that is cut short must give a `CoreError`, or only values that the whole file holds.
    """
    check_shape("parser", parser)
    files = find_files(inputs)
    require(files, parser, "cannot be checked without a file")
    with trying(parser, "when pickled for a worker process"):
        chosen: object = build_options(options_of(parser), options or {})
        pickle.loads(pickle.dumps((parser, chosen)))
    with trying(parser, "in `detect`"):
        require(not any(map(parser.detect, _FOREIGN)), parser, "claims a file of another format")
        for file in files:
            head = read_start(file.path, file.name)
            require(
                parser.detect(head.raw if parser_traits(parser).opens else head.text),
                parser,
                f"does not claim {file.name}",
            )
    with trying(parser, "on valid files"):
        reading = read_files(
            files, Request((ReadyParser(parser, chosen),), True, temperature_k, None)
        )
        kinds = {record.kind for record in reading.records}
        require(kinds, parser, "gave no record")
        require(
            kinds <= (parser_traits(parser).gives or kinds),
            parser,
            "gave a kind that is not in `gives`",
        )
        for kind in kinds.intersection(WINDOW_KINDS):
            assemble(
                [r for r in reading.of_kind(kind) if isinstance(r, Frames)], adjacent_only=True
            )
        pickle.dumps(reading.records)
    first = files[0]
    traits = parser_traits(parser)
    if traits.opens or traits.binary:
        with (open_unpacked if traits.opens else opened)(first.path, first.name) as stream:
            data = stream.read()
    else:
        data = read_text(first.path, first.name).data
    _check_cuts(parser, Source(first.name, data, False, temperature_k), chosen)


def _check_parsers(
    parsers: Sequence[Parser],
    inputs: Sequence[PathLike],
    temperature_k: float | None,
    options: Mapping[str, object] | None,
) -> None:
    """Each on the files that it claims. The first answers for those that no other does."""
    if len(parsers) < 2:
        for parser in parsers:
            check_parser(parser, inputs, temperature_k, options)
        return
    shares: dict[int, list[PathLike]] = {}
    for file in find_files(inputs):
        head, claimant = read_start(file.path, file.name), 0
        for number, parser in enumerate(parsers[1:], start=1):
            with trying(parser, "in `detect`"):
                if parser.detect(head.raw if parser_traits(parser).opens else head.text):
                    claimant = number
        shares.setdefault(claimant, []).append(file.path)
    require(shares, parsers[0], "cannot be checked without a file")
    for number, files in shares.items():
        check_parser(parsers[number], files, temperature_k, options)


def _check_cuts(parser: Parser, whole: Source, options: object) -> None:
    def values(contents: Contents) -> Floats:
        frames = [
            record.values.ravel() for record in contents.records if isinstance(record, Frames)
        ]
        joined: Floats = np.concatenate([np.empty(0), *frames])
        return joined[~np.isnan(joined)]

    known = values(parser.read(whole, options))
    starts = [len(line) for line in whole.data[:2000].splitlines(keepends=True)[:4]]
    for size in [*np.cumsum(starts), *np.linspace(0, len(whole.data), _CUTS, endpoint=False)]:
        data = whole.data[: whole.data.rfind(b"\n", 0, int(size)) + 1]
        if parser_traits(parser).opens:  # it is not given whole lines
            data = whole.data[: int(size)]
        with trying(parser, f"on the first {len(data)} bytes of {whole.name}", (CoreError,)):
            found = values(parser.read(whole._replace(data=data, cut=True), options))
            require(
                np.isin(found, known).all(), parser, "gave a cut file values that the whole lacks"
            )


def check_observable(observable: Observable, window: UNkMatrix | None = None) -> None:
    """Check that an observable gives one finite number for each sample, the same each time."""
    check_shape("observable", observable)
    model = HarmonicModel()
    for one in model.u_nk(model.sample(50)) if window is None else [window]:
        with trying(observable, "on a valid window"):
            series, again = observable(one), observable(one)
        shaped = isinstance(series, np.ndarray) and series.shape == (one.n_samples,)
        require(shaped, observable, "did not return an array with one value for each sample")
        require(np.isfinite(series).all(), observable, "is not finite on a valid window")
        require(np.array_equal(series, again), observable, "gives different values each time")


def check_writer(writer: Writer) -> None:
    """Check that a writer gives text for a run with a result, a failed leg and a combination."""
    check_shape("writer", writer)
    results = run_probe()
    for form in (results, replace(results, single=True)):
        refusal = (CoreError,) if writer_traits(writer).needs_network else ()  # the run has none
        with trying(writer, "on valid results", refusal):
            text = writer.write(form)
            require(isinstance(text, str) and text, writer, "did not return text")


def _check_check(check: Check[object]) -> None:
    """It must run on sound data, and raise no alarm."""
    for warning in run_probe(offering("check", check)).typed.warnings:
        finding = warning.finding
        # With a check that only advises, the core itself says that nothing has judged the run.
        if warning.estimator is not None and finding.topic != "no-checks":
            require(finding.code != "plugin-failed", check, f"failed: {finding.text}")
            require(finding.severity == "info", check, f"rings on sound data: {finding.text}")


def _check_figure(figure: Figure[object]) -> None:
    """It must pass over a result that it does not know, or draw it."""
    run = run_probe().typed
    shown = {"result": run.results[0], "comparison": run.results}.get(figure.shows)
    with trying(figure, "on the result of another plugin's estimator"):
        if shown is not None and figure.applies(shown) and find_spec("matplotlib"):
            import matplotlib.figure

            figure.draw(matplotlib.figure.Figure().subplots(), shown)


def check_plugin(
    plugin: object,
    inputs: Iterable[PathLike] = (),
    temperature_k: float | None = None,
    options: Mapping[str, object] | None = None,
    data: Mapping[str, tuple[Sequence[Record], float]] | None = None,
    tables: Mapping[str, Mapping[str, object]] | None = None,
) -> None:
    """Load a plugin, and check all that it provides.

    Args:
        plugin: A module or object with hooks.
        inputs: Valid files, if it has a parser. Of several, each is checked on those it claims.
        temperature_k: For files that do not state it.
        options: The parser's options.
        data: For each kind of data that has no model here, an example and its exact answer.
        tables: By the name of a correction, combiner or executor, a valid table for it. One that
            has none is checked only for its form.
    """
    loaded = LoadedPlugins([Plugin(getattr(plugin, "__name__", "plugin"), plugin)])
    failure = loaded.plugins[0].failure
    require(not failure, plugin, f"could not be loaded: {failure}")
    provided = {role: [entry.value for entry in loaded.provided[role]] for role in loaded.provided}
    inputs = list(inputs)
    _check_parsers(provided["parser"], inputs, temperature_k, options)
    for observable in provided["observable"]:
        check_observable(observable)
    for estimator in provided["estimator"]:
        check_estimator(estimator, *(data or {}).get(estimator.takes, ()))
    for check in provided["check"]:
        _check_check(check)
    for figure in provided["figure"]:
        _check_figure(figure)
    for writer in provided["writer"]:
        check_writer(writer)
    for layout in provided["layout"]:
        features.check_layout(layout, inputs, temperature_k)
    for command in provided["command"]:
        features.check_command(command)
    for role in ("correction", "combiner", "executor"):
        for owner in provided[role]:
            if tables and owner.name in tables:
                getattr(features, f"check_{role}")(owner, tables[owner.name])
