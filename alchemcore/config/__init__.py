"""From a TOML file or a dict to a typed `Config`. Faults are found before any data is read.

The names listed here are for a correction or combiner whose table holds more than options.
"""

from alchemcore._toml import Table
from alchemcore.config.keys import options_among, table_at, text_at
from alchemcore.config.settings import Combination
from alchemcore.config.sums import Setup, terms_of

__all__ = ["Combination", "Setup", "Table", "options_among", "table_at", "terms_of", "text_at"]
