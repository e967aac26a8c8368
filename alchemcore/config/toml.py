"""Reading a TOML file as people save it."""

import re

from alchemcore.errors import ConfigError, CoreError
from alchemcore.io.files import read_document

MAX_CONFIG_BYTES = 4 << 20
_HINTS = {
    r"^\s*(```|~~~)": "remove the lines that fence the code",
    r"=\s*[-+]?\d+,\d": "write numbers with a decimal point",
    r"=\s*[-+]?[\d.]+[dD][-+]?\d": "write an exponent with e",
    r'"[^"]*\\': "write a path with / or in 'single quotes'",
    r"[\u2018\u2019\u201c\u201d]": "use straight quotes",
    r"=\s*(True|False|TRUE|FALSE)": "write true and false in lower case",
    r"=\s*\[?\s*(?!true|false)[A-Za-z]": 'put text in "quotes"',
}
# Word processors and web pages leave these spaces around keys and values.
_ODD_SPACE = "[\xa0\u2007\u2009\u202f\u3000]"
_STRING_OR_COMMENT = "|".join(
    [
        r'"""(?:[^\\]|\\[\s\S])*?"{3,5}',
        r"'''[\s\S]*?'{3,5}",
        r'"(?:[^"\\\n]|\\.)*"',
        r"'[^'\n]*'",
        r"#.*",
    ]
)


def read_toml(path: str) -> dict[str, object]:
    import tomli

    try:
        text = read_document(path, path, MAX_CONFIG_BYTES).removesuffix("\x1a")
    except CoreError as error:
        raise ConfigError(str(error)) from error
    text = _with_plain_spaces(text)
    try:
        return tomli.loads(text)
    except RecursionError:
        raise ConfigError(f"{path}: is nested too deeply") from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1][:500] if number else ""
        hint = next((f"; {hint}" for form, hint in _HINTS.items() if re.search(form, line)), "")
        raise ConfigError(f"{path}: not valid TOML: {error}{hint}") from None


def _with_plain_spaces(text: str) -> str:
    """Strings are kept as they are: a no-break space may be part of a file's name."""
    return re.sub(f"({_STRING_OR_COMMENT})|{_ODD_SPACE}", lambda match: match[1] or " ", text)
