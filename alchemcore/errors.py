"""Everything that alchemcore raises: one subclass of `CoreError` for each kind of fault."""


class CoreError(Exception):
    """Base of all errors. The message names the file or key, the place and the cause."""


class ShapeError(CoreError):
    """Arrays whose lengths or dimensions do not fit together, or too few samples."""


class StateError(CoreError):
    """Invalid or inconsistent lambda states or temperatures."""


class TimeOrderError(CoreError):
    """Times that run backwards."""


class NonFiniteError(CoreError):
    """A NaN or an infinity where it has no meaning."""


class ParseError(CoreError):
    """A file of a known format that cannot be read."""


class ConvergenceError(CoreError):
    """A solver that did not reach its tolerance."""


class NoOverlapError(ConvergenceError):
    """States that share no samples, so that their free-energy difference is undefined."""


class UnsupportedError(CoreError):
    """Valid data that the requested analysis cannot use, or a file of no known format."""


class InputError(CoreError):
    """An input that is missing or cannot be opened."""


class LimitError(CoreError):
    """An input past one of the documented safety limits."""


class OutputError(CoreError):
    """An output that cannot be written."""


class ConfigError(CoreError):
    """An invalid option, TOML key or name."""


class PluginError(CoreError):
    """A plugin that breaks the contract, or two plugins that claim one name."""


class DataWarning(UserWarning):
    """How the `extract_*` and `read_*` functions report what they had to leave out."""
