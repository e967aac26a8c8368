"""Text to numbers in bulk, with array operations alone.

A plain decimal of up to 16 characters is two 64-bit words of digits. Three multiply-and-shift
steps fold each word into an integer, and one division by a power of ten places the point. Both
operands are exact, so the result is the correctly rounded value that `float` gives. In scientific
notation the digits are folded in the same way, and the exponent changes the power of ten. Any
other token (nan, very long, very large or small) goes through NumPy's own conversion.
"""

import contextlib

import numpy as np
from numpy.typing import NDArray

from alchemcore.data import Bools, Floats, Ints

Bytes = NDArray[np.uint8]
MARGIN = 48
"""Blank bytes that a buffer needs at both ends."""

_WIDTH = 16
_FEW = 10  # tokens that are quicker one by one
_POINT = ord(".") ^ ord("0")
_LAST_N = (np.tri(_WIDTH + 1, _WIDTH, -1, dtype=np.uint8)[:, ::-1] * 255).copy().view("V16")[:, 0]
_FOLDS = (("<u2", 10, 8), ("<u4", 100, 16), ("<u8", 10_000, 32))  # word, base, bits in half of it
_SCALE = np.zeros(1 << _WIDTH)  # by the bit mask of a token's points; 0 if it has several
_SCALE[0] = 1
_SCALE[1 << np.arange(_WIDTH)] = [float(10**power) for power in range(_WIDTH)]
_INTEGER_POWERS = 10 ** np.arange(_WIDTH + 1, dtype=np.int64)
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])  # 1e23 is rounded
_FORTRAN = bytes.maketrans(b"dD_\0", b"ee??")


def split_tokens(buffer: Bytes) -> tuple[Ints, Ints]:
    """Where each run of non-blank bytes starts, and where it ends."""
    blank = buffer <= ord(" ")
    changes = np.zeros(len(buffer), bool)
    np.not_equal(blank[1:], blank[:-1], out=changes[1:])
    edges = np.flatnonzero(changes)
    return edges[::2], edges[1::2]


def gather(buffer: Bytes, starts: Ints, width: int) -> NDArray[np.void]:
    """The `width` bytes at each of `starts`, as an array of opaque items."""
    items = np.ndarray((len(buffer) - width + 1,), f"V{width}", buffer, strides=(1,))
    return items[starts]


def convert_tokens(buffer: Bytes, starts: Ints, ends: Ints) -> tuple[Floats, Bools]:
    """The value of each token, and whether it is a number at all. One that is not gives NaN."""
    # A table keeps to one notation, so the last token tells which to try first.
    likely, unlikely = _convert_decimals, _convert_scientific
    if len(ends) and buffer[ends[-1] - len("e+01")] in b"eE":
        likely, unlikely = unlikely, likely
    values, valid = likely(buffer, starts, ends)
    for convert in (unlikely, _convert_others):
        if valid.all():
            break
        rest = np.flatnonzero(~valid)
        values[rest], valid[rest] = convert(buffer, starts[rest], ends[rest])
    return values, valid


def _convert_decimals(buffer: Bytes, starts: Ints, ends: Ints) -> tuple[Floats, Bools]:
    """Tokens such as `-12.345`, and which of the tokens have that form."""
    negative = buffer.take(starts) == ord("-")
    length = ends - starts
    length -= negative
    integers, points, valid = _digits_as_integers(buffer, ends, length)
    values = integers.astype(np.float64)
    scale = _SCALE.take(points)
    has_point = points != 0
    valid &= (length <= _WIDTH) & (length > has_point) & (values < 2.0**53) & (scale > 0)
    with np.errstate(all="ignore"):
        # The point was read as the digit 0, which made the whole part ten times too large.
        excess = 10 * scale
        np.floor(np.divide(values, excess, out=excess), out=excess)
        excess *= scale
        excess *= 9 * has_point.view(np.int8)
        values -= excess
        values /= scale
    values *= 1 - 2 * negative.view(np.int8)
    return values, valid


def _convert_scientific(buffer: Bytes, starts: Ints, ends: Ints) -> tuple[Floats, Bools]:
    """Tokens such as `-1.2345e+01`, as C's `%e` prints them, and which have that form."""
    negative = buffer.take(starts) == ord("-")
    first = starts + negative
    marker = ends - len("e+01")
    n_decimals = marker - first - len("1.")
    decimals, points, valid = _digits_as_integers(buffer, marker, n_decimals)
    valid &= (points == 0) & (n_decimals > 0) & (n_decimals <= _WIDTH)
    valid &= buffer.take(first + 1) == ord(".")
    letter, sign = buffer.take(marker), buffer.take(marker + 1)
    valid &= (letter == ord("e")) | (letter == ord("E"))
    valid &= (sign == ord("+")) | (sign == ord("-"))
    # Bytes wrap around, so whatever is no digit comes out over 9.
    whole, tens, ones = (buffer.take(at) - ord("0") for at in (first, marker + 2, marker + 3))
    valid &= (whole <= 9) & (tens <= 9) & (ones <= 9)

    exponent = (10 * tens + ones).astype(np.int64)
    places = n_decimals - np.where(sign == ord("-"), -exponent, exponent)
    integers = whole * _INTEGER_POWERS.take(n_decimals, mode="clip") + decimals
    values = integers.astype(np.float64)
    # The division is rounded correctly only if both of its operands are exact.
    valid &= (values.astype(np.int64) == integers) & (places >= 0) & (places < len(_EXACT_POWERS))
    values /= _EXACT_POWERS.take(places, mode="clip")
    values *= 1 - 2 * negative.view(np.int8)
    return values, valid


def _digits_as_integers(
    buffer: Bytes, ends: Ints, length: Ints
) -> tuple[Ints, NDArray[np.uint16], Bools]:
    """With each point read as 0; the bit mask of the points; and whether the rest are digits."""
    digits = gather(buffer, ends - _WIDTH, _WIDTH).view(np.uint8)
    digits ^= ord("0")
    digits &= _LAST_N.take(length, mode="clip").view(np.uint8)
    flags = digits != _POINT
    points = ~np.packbits(flags).view(">u2")
    digits *= flags.view(np.uint8)
    only_digits = np.packbits(np.greater(digits, 9, out=flags)).view(np.uint16) == 0
    for word, base, bits in _FOLDS:
        words = digits.view(word)
        words *= base << bits | 1
        words >>= bits
    halves = digits.view("<i8")
    integers = halves[::2] * 10**8
    integers += halves[1::2]
    return integers, points, only_digits


def _convert_others(buffer: Bytes, starts: Ints, ends: Ints) -> tuple[Floats, Bools]:
    """Any tokens: by NumPy if all are numbers, and else one by one to find those that are not."""
    values, valid = np.full(len(starts), np.nan), np.zeros(len(starts), bool)
    pending = buffer[starts] != ord("*")  # Fortran prints asterisks for what does not fit
    if len(starts) > _FEW:
        lengths = ends - starts
        short = np.flatnonzero(pending & (lengths <= MARGIN))
        width = int(lengths[short].max(initial=1))
        text = gather(buffer, starts[short], width).tobytes().translate(_FORTRAN)
        cells = np.frombuffer(text, np.uint8).reshape(-1, width)
        cells = cells * (np.arange(width) < lengths[short, None])
        with contextlib.suppress(ValueError), np.errstate(over="ignore"):
            values[short] = cells.view(f"S{width}")[:, 0].astype(np.float64)
            valid[short], pending[short] = True, False
    for token in np.flatnonzero(pending):
        value = parse_number(buffer[starts[token] : ends[token]].tobytes(), comma=False)
        if value is not None:
            values[token], valid[token] = value, True
    return values, valid


def parse_number(text: bytes | str, comma: bool = True) -> float | None:
    """One number, perhaps with a Fortran exponent or a decimal comma; None if it is not one."""
    token = text.encode("ascii", "replace") if isinstance(text, str) else text
    try:
        return float((token.replace(b",", b".") if comma else token).translate(_FORTRAN))
    except ValueError:
        return None
