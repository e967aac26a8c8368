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
        os.replace(draft, target)
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)
