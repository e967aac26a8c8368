"""Which estimators an option can serve. One that can serve none of those chosen is refused."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from alchemcore import registry
from alchemcore._plugins.contract import options_of
from alchemcore._toml import Place, Table
from alchemcore.analysis.options import AnalysisOptions, CheckOptions
from alchemcore.config.keys import keys_of, table_at
from alchemcore.config.settings import ANALYZE_DEFAULTS, Config, RunOptions
from alchemcore.errors import ConfigError
from alchemcore.hookspecs import Check, Estimator
from alchemcore.options import OptionSpec, describe_options
from alchemcore.prep.leg import PrepOptions

Legs = Sequence[Sequence[type[Estimator[object]]]]
"""The estimators of each leg."""
REVERSE_REFUSAL = "only switches run in a direction that the user gives; list these under `inputs`"


class Given(NamedTuple):
    """An option that the user gave, and the dataclass that declares it."""

    place: Place
    spec: OptionSpec
    cls: type


def check_option_classes() -> list[type]:
    """The dataclasses whose fields are the keys of `[checks]`."""
    return [*map(options_of, registry.checks.in_order()), CheckOptions]


def given_options(config: Config) -> Iterator[Given]:
    """Without those that `analyze` sets. A key of `[checks]` comes once for each class with it."""
    settings = config.settings
    tables: list[tuple[Place, type, Table]] = [((), RunOptions, config.given)]
    for name, options in (("prep", PrepOptions), ("analysis", AnalysisOptions)):
        tables.append(((name,), options, table_at(config.given.get(name, {}), name)))
    tables += [(("checks",), cls, settings.checks) for cls in check_option_classes()]
    for name, values in settings.parsers.items():
        tables.append((("parsers", name), options_of(registry.parsers[name]), values))
    for name, values in settings.estimators.items():
        tables.append((("estimators", name), registry.estimators[name].Options, values))
    for section, cls, table in tables:
        for spec in describe_options(cls):
            place, value = (*section, spec.name), table.get(spec.name)
            if value is not None and not _set_by_analyze(config, place, value):
                yield Given(place, spec, cls)


def _set_by_analyze(config: Config, place: Place, value: object) -> bool:
    """In `analyze` itself, or in a file from `init`, to which estimators may have been added."""
    defaults, given = _by_place(ANALYZE_DEFAULTS), _by_place(config.given)
    return defaults.get(place) == value and all(other in given for other in defaults)


def _by_place(table: Table) -> dict[Place, object]:
    values: dict[Place, object] = {
        (key,): value for key, value in table.items() if not isinstance(value, Mapping)
    }
    for section in ("prep", "analysis"):
        for key, value in table_at(table.get(section, {}), section).items():
            values[section, key] = value
    return values


def why_never(place: Place, spec: OptionSpec, legs: Legs) -> str:
    """Why an option cannot act with these estimators, whatever the data; empty if it can."""
    estimators = [cls for leg in legs for cls in leg]
    if place[0] != "checks":
        return _wrong_data(place, spec, legs)
    if any(spec.name in cls.thresholds for cls in estimators):
        return ""
    names = " or ".join(dict.fromkeys(cls.name for cls in estimators))
    why = f"no check that has this option can judge {names}"
    for check in checks_with(spec.name, estimators):
        own = next(field for field in describe_options(check.Options) if field.name == spec.name)
        if not (why := _wrong_data(place, own, legs)):
            break
    return why


def checks_with(key: str, estimators: Sequence[type[Estimator[object]]]) -> list[Check[object]]:
    """The checks that have this option, and can judge one of the estimators."""
    return [
        check
        for check in registry.checks.in_order()
        if key in keys_of(check.Options) and any(_applies(check, cls) for cls in estimators)
    ]


def _applies(check: Check[object], cls: type[Estimator[object]]) -> bool:
    try:
        return check.applies(cls, registry.kind_of(cls.takes))
    except (Exception, SystemExit):
        return True  # its fault is reported when it is run


def _wrong_data(place: Place, spec: OptionSpec, legs: Legs) -> str:
    wanted = spec.scope.data
    if wanted is None or (spec.scope.compares and any(len(leg) > 1 for leg in legs)):
        return ""
    kinds = [registry.kind_of(cls.takes) for leg in legs for cls in leg]
    if any(kind.timed if wanted == "series" else kind.name == wanted for kind in kinds):
        return ""
    if place[0] == "prep" and not any(kind.timed for kind in kinds):
        return kinds[0].prep_refusal
    needed = "series in time" if wanted == "series" else registry.kind_of(wanted).description
    if spec.scope.compares:
        needed += " or to several estimators of one leg"
    taken = " and ".join(dict.fromkeys(kind.description for kind in kinds))
    return f"it applies only to {needed}, and this run uses {taken}"


def is_for_campaigns(place: Place) -> bool:
    """Whether repeats and networks read the key too, whatever the estimator."""
    return place[0] == "checks" and place[-1] in keys_of(CheckOptions)


def refuse_impossible(config: Config) -> None:
    """Nothing is refused for a leg whose estimators are left to the data."""
    legs = [[registry.estimators[name] for name in job.estimators] for job in config.jobs]
    if not all(legs):
        return
    for given in given_options(config):
        if given.place[0] == "estimators" or is_for_campaigns(given.place):
            continue
        if given.spec.name == "u_nk_observable" and config.settings.prep.u_nk_observable == "auto":
            continue  # it asks for nothing in particular, and `init` writes it
        if why := why_never(given.place, given.spec, legs):
            raise ConfigError(f"{'.'.join(given.place)}: {why}")
