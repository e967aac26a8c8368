"""Numeric tables, and numeric fields of chosen lines, read in bulk."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from alchemcore.data import Bools, Floats, Ints
from alchemcore.io.numbers import MARGIN, Bytes, convert_tokens, gather, split_tokens

_CHUNK = 1 << 17  # bytes at a time, so that the work arrays stay in cache
_BLANKS = b" " * MARGIN
_NEWLINE = ord("\n")
_MOST_INDENT = 24


class Table(NamedTuple):
    """Rows of numbers.

    Attributes:
        values: Shape (rows, columns). A printed `nan` is NaN.
        lines: The line number of each row.
        bad_lines: Lines that are neither blank, comments nor whole rows of numbers.
    """

    values: Floats
    lines: Ints
    bad_lines: Ints


def _spans(data: bytes) -> Iterator[slice]:
    """Whole lines, about a chunk at a time."""
    start = 0
    while start < len(data):
        end = data.find(b"\n", start + _CHUNK) + 1 or len(data)
        yield slice(start, end)
        start = end


def _count_lines(data: bytes, span: slice) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8)[span] == _NEWLINE))


def _padded(data: bytes, span: slice) -> Bytes:
    return np.frombuffer(b"".join((_BLANKS, memoryview(data)[span], _BLANKS)), np.uint8)


def _tokens_through(buffer: Bytes, ends: Ints, n_lines: int) -> Ints:
    """How many tokens there are up to the end of each line."""
    each = len(ends) // max(n_lines, 1)
    if each and (buffer[ends[each - 1 :: each][:n_lines]] == _NEWLINE).all():
        return np.arange(1, n_lines + 1) * each  # these are all the line ends, with no search
    return np.searchsorted(ends, np.flatnonzero(buffer == _NEWLINE), side="right")


def _rows(buffer: Bytes, n_lines: int, comments: bytes) -> tuple[Ints, Ints, Ints, Bools]:
    """Token starts and ends; and for each line its token count and whether it holds data."""
    starts, ends = split_tokens(buffer)
    through = _tokens_through(buffer, ends, n_lines)
    counts = through.copy()
    counts[1:] -= through[:-1]
    is_data = counts > 0
    first = buffer[starts[(through - counts)[is_data]]]
    is_data[is_data] = (
        np.bincount(np.frombuffer(comments, np.uint8), minlength=256).take(first) == 0
    )
    total = through[-1] if len(through) else 0
    return starts[:total], ends[:total], counts, is_data


def count_columns(data: bytes, comments: bytes = b"#") -> int:
    """The commonest number of fields in the first data lines; 0 if there are none."""
    for span in _spans(data):
        _, _, counts, is_data = _rows(_padded(data, span), _count_lines(data, span), comments)
        if is_data.any():
            return int(np.bincount(counts[is_data]).argmax())
    return 0


def read_table(data: bytes, columns: int, first_line: int = 1, comments: bytes = b"#") -> Table:
    """Read blank-separated rows of `columns` numbers from whole lines of text.

    Fortran exponents are understood, and so are decimal commas where a number has no point.

    Args:
        data: The text.
        columns: How many numbers a row has. Other lines are reported, not read.
        first_line: The number of the first line in its file.
        comments: Each of these characters starts a comment line.

    Examples:
        >>> table = read_table(b"# time energy\\n0.0 1.5\\n0.2 oops\\n0.4 2.5D1\\n", columns=2)
        >>> table.values.tolist()
        [[0.0, 1.5], [0.4, 25.0]]
        >>> table.lines.tolist(), table.bad_lines.tolist()
        ([2, 4], [3])
    """
    if b"," in data and _uses_decimal_commas(data, comments):
        data = data.replace(b",", b".")
    chunks = [(span, _count_lines(data, span)) for span in _spans(data)]
    # A row takes a line, and at least a digit and a blank for each column.
    most_rows = min(sum(n_lines for _, n_lines in chunks), len(data) // max(2 * columns, 1))
    # Column by column in memory, as whatever follows works on whole columns.
    values, filled = np.empty((most_rows, columns), order="F"), 0
    lines, bad_lines = [np.empty(0, np.intp)], [np.empty(0, np.intp)]
    for span, n_lines in chunks:
        buffer = _padded(data, span)
        starts, ends, counts, is_data = _rows(buffer, n_lines, comments)
        whole = is_data & (counts == columns)
        if not whole.all():
            wanted = np.repeat(whole, counts)
            starts, ends = starts[wanted], ends[wanted]
        numbers, valid = convert_tokens(buffer, starts, ends)
        rows = numbers.reshape(-1, max(columns, 1))
        if not valid.all():
            readable = valid.reshape(rows.shape).all(axis=1)
            rows = rows[readable]
            whole[whole] = readable
        if len(rows):
            values[filled : filled + len(rows)] = rows
            filled += len(rows)
        lines.append(np.flatnonzero(whole) + first_line)
        bad_lines.append(np.flatnonzero(is_data & ~whole) + first_line)
        first_line += len(counts)
    return Table(values[:filled], np.concatenate(lines), np.concatenate(bad_lines))


def _uses_decimal_commas(data: bytes, comments: bytes) -> bool:
    rows = [line for line in data[:_CHUNK].split(b"\n") if line.lstrip()[:1] not in comments]
    return sum(b"," in row for row in rows) > sum(b"." in row for row in rows)


class Lines:
    """The lines of a text, indexed so that all those with a given start are found at once.

    Lines are numbered from 0. Indentation is ignored, and a tab counts as a space.
    """

    def __init__(self, data: bytes) -> None:
        self._data = data.replace(b"\t", b" ") if b"\t" in data else data
        self._buffer = np.frombuffer(self._data, np.uint8)
        self._ends = np.concatenate(
            [
                np.flatnonzero(self._buffer[at : at + _CHUNK] == _NEWLINE) + at
                for at in range(0, len(data) + 1, _CHUNK)
            ]
        )
        self._starts = np.concatenate(([0], self._ends + 1))[:-1]
        indented = np.flatnonzero(self._buffer.take(self._starts) == ord(" "))
        for _ in range(_MOST_INDENT):
            moved = self._starts[indented] + 1
            self._starts[indented] = moved
            indented = indented[self._buffer.take(moved) == ord(" ")]
        self._first_words = self._cells(self._starts, 8).view("<u8")[:, 0]

    def __len__(self) -> int:
        return len(self._ends)

    def _cells(self, starts: Ints, width: int) -> Bytes:
        """`width` bytes from each of the ascending `starts`, with blanks past the text's end."""
        inside = np.searchsorted(starts, len(self._buffer) - width, side="right")
        cells = np.empty(len(starts), f"V{width}")
        if inside:
            cells[:inside] = gather(self._buffer, starts[:inside], width)
        for row in range(inside, len(starts)):
            cells[row] = self._data[starts[row] :].ljust(width)
        return cells.view(np.uint8).reshape(len(starts), width)

    def starting(self, *prefixes: bytes) -> Ints:
        """The lines that start with any of `prefixes`, each of at most 8 bytes."""
        matches = np.zeros(len(self), bool)
        for prefix in prefixes:
            mask = (1 << 8 * len(prefix)) - 1  # the first bytes of a little-endian word
            matches |= (self._first_words & mask) == int.from_bytes(prefix, "little")
        return np.flatnonzero(matches)

    def text(self, first: int, stop: int | None = None) -> bytes:
        """One line, or those from `first` up to `stop`, each with its newline."""
        stop = min(first + 1 if stop is None else stop, len(self))
        if not 0 <= first < stop:
            return b""
        return self._data[self._starts[first] : self._ends[stop - 1] + 1]

    def repeats(self, lines: Ints, period: int, width: int) -> bool:
        """Whether each of `lines` starts with the same `width` bytes as the one `period` before."""
        cells = self._cells(self._starts[lines], width)
        return np.array_equal(cells[period:], cells[:-period])

    def numbers(
        self, lines: Ints, fields: Sequence[int], overflow: float = np.nan, width: int = 128
    ) -> Floats:
        """Numeric fields of the given lines, which must be in ascending order.

        Fields are separated by blanks or `=`, and counted from 0. A comma is a decimal point.

        Args:
            lines: Which lines.
            fields: Which fields.
            overflow: The value of a field of asterisks, as Fortran prints what does not fit.
            width: A line longer than this gives NaN.

        Returns:
            Shape (lines, fields); NaN where a field is absent or no number.
        """
        result = np.full((len(lines), len(fields)), np.nan)
        lengths = self._ends[lines] - self._starts[lines]
        fitting = np.flatnonzero(lengths <= width)
        width = int(lengths[fitting].max(initial=0)) + 1
        masks = np.tri(width + 1, width, -1, dtype=np.uint8)
        for at in range(0, len(fitting), _CHUNK // width):
            rows = fitting[at : at + _CHUNK // width]
            buffer = np.zeros(len(rows) * width + 2 * MARGIN, np.uint8)
            cells = self._cells(self._starts[lines[rows]], width)
            cells *= masks.take(lengths[rows], axis=0)
            buffer[MARGIN:-MARGIN] = cells.ravel()
            buffer *= (buffer != ord("=")).view(np.uint8)
            buffer[buffer == ord(",")] = ord(".")
            starts, ends = split_tokens(buffer)
            bounds = np.searchsorted(starts, MARGIN + width * np.arange(len(rows) + 1))
            for column, field in enumerate(fields):
                present = bounds[:-1] + field < bounds[1:]
                tokens = bounds[:-1][present] + field
                values, _ = convert_tokens(buffer, starts[tokens], ends[tokens])
                values[buffer[starts[tokens]] == ord("*")] = overflow
                result[rows[present], column] = values
        return result
