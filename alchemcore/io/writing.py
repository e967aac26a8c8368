"""Writing a file so that a reader sees the old one or the new one, never a part."""

import contextlib
import os

from alchemcore.errors import OutputError


def write_atomically(path: str, text: str) -> None:
    data = text.encode("utf-8", "backslashreplace")
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    draft = os.path.join(folder, f".{name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device, as /dev/stdout
            with open(path, "wb") as stream:
                stream.write(data)
            return
        os.makedirs(folder, exist_ok=True)
        with open(draft, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with contextlib.suppress(OSError):  # there is no old file, or its disk has no modes
            os.chmod(draft, os.stat(target).st_mode)
        os.replace(draft, target)
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)


def check_writable(path: str, is_folder: bool = False) -> None:
    """Raise the `OutputError` that writing there would give, as far as it can be foreseen."""
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        return  # a pipe or device
    nearest = os.path.realpath(path) if is_folder else os.path.dirname(os.path.realpath(path))
    while not os.path.lexists(nearest) and nearest != os.path.dirname(nearest):
        nearest = os.path.dirname(nearest)
    if not os.path.isdir(nearest):
        raise OutputError(f"{path}: cannot be written: {nearest} is not a folder")
    # A store that exists can still be read from.
    if not os.access(nearest, os.W_OK) and not (is_folder and os.path.isdir(path)):
        raise OutputError(f"{path}: cannot be written: no permission for {nearest}")
