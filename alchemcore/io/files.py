"""Opening a file: compression, tar wrapping, encoding and line ends, within limits."""

import codecs
import contextlib
import importlib
import io
import itertools
import os
import re
import stat
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from alchemcore.errors import InputError, LimitError, ParseError

HEAD_BYTES = 1 << 16
MAX_LINE_BYTES = 1 << 20
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 64 << 20
_PIECE = 16 << 20
_WORK_OF_A_PACKED_BYTE = 20  # it unpacks to about five, and that takes longer than parsing them
_MAGIC = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}


@contextlib.contextmanager
def opened(path: str, name: str) -> Iterator[io.BufferedReader]:
    try:
        mode = os.stat(path).st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{name}: is a folder that cannot be listed")
        if not stat.S_ISREG(mode):  # opening a pipe would wait for ever
            raise InputError(f"{name}: not a regular file")
        with open(path, "rb") as stream:
            yield stream
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from error
    except MemoryError:
        raise LimitError(f"{name}: too large for the memory available") from None


def _compression(start: bytes) -> str | None:
    """The module that unpacks a file which starts so."""
    for magic, module in _MAGIC.items():
        if start.startswith(magic):
            return module
    return None


def text_size(path: str) -> int:
    """Roughly how much work the file is to read, in bytes of plain text."""
    with contextlib.suppress(InputError), opened(path, path) as stream:
        return os.path.getsize(path) * (
            _WORK_OF_A_PACKED_BYTE if _compression(stream.peek(6)) else 1
        )
    return 0


class Head(NamedTuple):
    """The start of a file after decompression: as it is, and as text whose last line may be cut."""

    raw: bytes
    text: bytes


class Text(NamedTuple):
    data: bytes  # whole lines
    cut: bool  # in a line, or in its compressed stream
    holes: list[int]  # the lines that follow a run of NUL bytes


class Unpacker:
    """An open file, read as far as is asked. Asking for more unpacks nothing a second time.

    Attributes:
        has_ended: All of it has been read.
    """

    def __init__(self, packed: io.BufferedReader, name: str) -> None:
        self.packed, self.name = packed, name
        self.has_ended = False
        self._is_cut = False
        self._pieces: list[bytes] = []
        self._compression = _compression(packed.peek(6))
        if self._compression:
            self._begin(packed)

    def start(self, size: int = HEAD_BYTES) -> Head:
        raw = self.read(size)
        data, _ = _untar(raw, self.name, strict=False)
        text, _ = _without_nuls(_clean(data))
        return Head(raw, text)

    def text(self) -> Text:
        """The whole file. Nothing can be read after this."""
        data = self.read(None)
        self._pieces = []  # they would double the memory that the text takes
        data, is_short = _untar(data, self.name, strict=True)
        data, holes = _without_nuls(_clean(data))
        _check_lines(data, self.name)
        end = data.rfind(b"\n") + 1
        last_line = data[end:].strip()
        cut_row = bool(last_line) and not last_line.startswith(b"#")
        return Text(data[:end], self._is_cut or is_short or cut_row, holes)

    def as_stored(self, most: int | None = None) -> bytes:
        self.packed.raw.seek(0, os.SEEK_SET)  # past the buffer, which would copy the whole file
        return self.packed.raw.read(most or -1) or b""

    def read(self, most: int | None) -> bytes:
        """The file's bytes after decompression, or about the first `most`."""
        if not self._compression:
            data = self.as_stored(most)
            self.has_ended = most is None or len(data) < most
            return data
        faults: tuple[type[Exception], ...] = (OSError, zlib.error)
        if self._compression == "lzma":
            faults = (OSError, importlib.import_module("lzma").LZMAError)
        with contextlib.suppress(*faults):
            self._unpack(most)
            if not self._is_cut:
                return b"".join(self._pieces)
        # A crash may leave NULs after a cut stream. They would unpack to text that it never held.
        seen = self.packed.tell() if most else -1
        self.packed.seek(0)
        self._begin(io.BytesIO(self.packed.read(seen).rstrip(b"\0")))
        try:
            self._unpack(most)
        except faults as error:
            cause = f"its {self._compression} compression is damaged: {error}"
            raise ParseError(f"{self.name}: {cause}") from error
        if most:  # a later call must start again from the file itself
            self._is_cut = self.has_ended = True
        return b"".join(self._pieces)

    def _begin(self, source: BinaryIO) -> None:
        self._source = source
        self._stream = importlib.import_module(str(self._compression)).open(source)
        self._pieces = []
        self._is_cut = self.has_ended = False

    def _unpack(self, most: int | None) -> None:
        total = sum(len(piece) for piece in self._pieces)
        while not self.has_ended and (most is None or total < most):
            try:
                piece = self._stream.read1(most or _PIECE)
            except EOFError:
                piece, self._is_cut = b"", True
            self.has_ended = not piece
            total += len(piece)
            check_expansion(self.name, self._source.tell(), total)
            if total > _PIECE and b"\0" not in piece and b"\r" not in piece:
                _check_lines(piece, self.name)  # so that one endless line cannot fill the memory
            self._pieces.append(piece)


def read_start(path: str, name: str, size: int = HEAD_BYTES) -> Head:
    with opened(path, name) as stream:
        return Unpacker(stream, name).start(size)


def read_text(path: str, name: str) -> Text:
    with opened(path, name) as stream:
        return Unpacker(stream, name).text()


@contextlib.contextmanager
def open_unpacked(path: str, name: str) -> Iterator[BinaryIO]:
    """A stream that can seek. Only a compressed file is read into memory for that."""
    with opened(path, name) as stream:
        if _compression(stream.peek(6)) is None:
            yield stream
        else:
            yield io.BytesIO(Unpacker(stream, name).read(None))


def check_expansion(name: str, packed_bytes: int, unpacked_bytes: int) -> None:
    """Refuse compressed input that expands beyond the limit, before memory is spent on it.

    Raises:
        LimitError: It expands to over 64 MiB, and to over 200 times its size.
    """
    if unpacked_bytes > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed_bytes):
        raise LimitError(
            f"{name}: expands to more than {MAX_EXPANSION} times its size, which is over "
            "the limit for compressed input; if it is sound, decompress it first"
        )


def _check_lines(data: bytes, name: str) -> None:
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        start = data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1) + 1
        if not start:
            raise LimitError(f"{name}: has a line over the limit of {MAX_LINE_BYTES:,} bytes")


def _untar(data: bytes, name: str, strict: bool) -> tuple[bytes, bool]:
    """The one file in a tar archive, and whether it is cut; other data pass through."""
    if data[257:262] != b"ustar":
        return data, False
    import tarfile

    members: list[tarfile.TarInfo] = []
    faults = (tarfile.TarError, ValueError, OverflowError, RecursionError)
    with contextlib.suppress(*faults), tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        for member in archive:
            if member.isfile() and not os.path.basename(member.name).startswith("._"):
                members.append(member)
            if len(members) > 1 or member.size < 0:
                break
    if not members and not strict:
        return b"", False
    if strict and len(members) != 1:
        raise ParseError(f"{name}: a tar archive must hold exactly one file; unpack it first")
    start, size = members[0].offset_data, members[0].size
    return data[start : start + size], start + size > len(data)


def wide_encoding(data: bytes) -> str | None:
    """The codec of UTF-16 or UTF-32 text, by its byte-order mark or its pattern of NULs."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" not in data[:64]:
        return None
    even, odd = data[0:64:2], data[1:64:2]
    for codec, letters, nuls in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if len(nuls) > 1 and b"\0" not in letters and nuls.count(0) > 0.7 * len(nuls):
            return codec
    return None


def _clean(data: bytes) -> bytes:
    if codec := wide_encoding(data):
        data = data.decode(codec, "replace").encode()
    if b"\xef" in data:
        data = data.replace(codecs.BOM_UTF8, b"")
    if b"\xa0" in data:  # no-break spaces, from text that was pasted
        data = data.replace(b"\xc2\xa0", b" ")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a") if data.endswith(b"\x1a") else data


def _without_nuls(data: bytes) -> tuple[bytes, list[int]]:
    """NULs after a whole line are taken out. Within a line they hide text: that line is spoilt."""
    if b"\0" not in data:
        return data, []
    pieces = (b"\n" + re.sub(rb"\0+", b"\0", data)).split(b"\n\0")
    holes = list(itertools.accumulate(piece.count(b"\n") + 1 for piece in pieces[:-1]))
    return b"\n".join(pieces)[1:].replace(b"\0", b"?"), holes


def read_document(path: str, name: str, limit: int) -> str:
    """A small file that a person wrote, as text: UTF-8, -16 or -32, or else Windows Latin-1."""
    with opened(path, name) as stream:
        data = stream.read(limit + 1)
    if len(data) > limit:
        raise LimitError(f"{name}: is over the limit of {limit:,} bytes for this kind of file")
    with contextlib.suppress(UnicodeDecodeError):
        return re.sub(r"\r+\n?", "\n", data.decode(wide_encoding(data) or "utf-8-sig"))
    # Line by line, as one line pasted from elsewhere must not garble the accents of the rest.
    lines = re.split(rb"\r+\n?|\n", data.removeprefix(codecs.BOM_UTF8))
    return "\n".join(map(_decode_line, lines))


def _decode_line(line: bytes) -> str:
    for codec in ("utf-8", "cp1252"):
        with contextlib.suppress(UnicodeDecodeError):
            return line.decode(codec)
    return line.decode("latin-1")
