"""Reads the estimates in OpenFE's result JSON and in the tables of `openfe gather`."""

import codecs
import re

from alchemcore import Contents, Parser, Source, hookimpl

__all__ = ["OpenfeParser"]
ALCHEMCORE_API = 1

_RESULT = rb'\s*\{\s*"estimate"\s*:\s*(null|\{)'
_KEYED = rb'\s*\[\s*\[\s*"\w+-[0-9a-f]{32}"\s*,\s*\{'
_HEADING_BYTES = 4096


class OpenfeParser:
    """The results of `openfe quickrun` and `openfe gather`. They hold no samples."""

    name = "openfe"
    gives = ("reported",)
    opens = True  # a result is one line of JSON, with no newline at its end

    def detect(self, head: bytes) -> bool:
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            head = head.decode("utf-16", "replace").encode()
        head = head.removeprefix(codecs.BOM_UTF8)
        start = head.lstrip()[:1]
        if start == b"{":
            if b'"protocol_result"' in head:
                return bool(re.match(_RESULT, head)) or b'"__qualname__"' in head
            return b'"data"' in head[:200] and b'"unit_estimate"' in head
        if start == b"[" and re.match(_KEYED, head):
            return True
        if b"kcal/mol" not in head[:_HEADING_BYTES].lower():
            return False
        from alchemcore_openfe._headings import heading_in

        return any(map(heading_in, head[:_HEADING_BYTES].decode(errors="replace").splitlines()))

    def read(self, source: Source, options: object) -> Contents:
        import json

        from alchemcore_openfe._results import read_result
        from alchemcore_openfe._tables import read_table

        with source.open() as stream:
            data = stream.read()
        text = data.decode(json.detect_encoding(data), errors="replace")
        if re.match(r"\s*(\{|\[\s*\[)", text):
            return read_result(source, text)
        return read_table(source, text)


@hookimpl
def alchemcore_parsers() -> list[Parser]:
    return [OpenfeParser()]
