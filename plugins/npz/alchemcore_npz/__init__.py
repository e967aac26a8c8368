"""Reads reduced energies from a NumPy archive: `u_kn` with `N_k`, or `u_kln`."""

import io
from typing import Any

import numpy as np

import alchemcore
from alchemcore import Contents, Frames, LimitError, Parser, Source, hookimpl

__all__ = ["NpzParser"]
ALCHEMCORE_API = 1

_KEYS = ("u_kn", "u_kln", "N_k", "lambdas", "lambda_labels", "temperature_k", "dt_ps")
_MAX_EXPANSION = 200
_FREE_EXPANSION_BYTES = 64 << 20


class NpzParser:
    """An .npz file of reduced energies: u_kn with N_k (pymbar), or u_kln (OpenMM)."""

    name = "npz"
    gives = ("u_nk",)
    binary = True

    def detect(self, head: bytes) -> bool:
        return head.startswith(b"PK\x03\x04") and b".npy" in head[:300]

    def read(self, source: Source, options: Any) -> Contents:
        arrays = _arrays(source)
        forms = [key for key in ("u_kn", "u_kln") if key in arrays]
        if not forms:
            return Contents(skipped="a NumPy archive with no array named u_kn or u_kln")
        if len(forms) > 1 or (forms == ["u_kn"] and "N_k" not in arrays):
            raise source.error("needs either u_kn with N_k, or u_kln")
        labels = arrays.get("lambda_labels")
        windows = getattr(alchemcore, f"windows_from_{forms[0]}")(
            arrays[forms[0]],
            arrays.get("N_k"),
            source.temperature(_number(source, arrays, "temperature_k")),
            lambdas=arrays.get("lambdas"),
            lambda_labels=None if labels is None else [str(label) for label in labels.ravel()],
            dt_ps=_number(source, arrays, "dt_ps") or 1.0,
        )
        source.check_states(windows[0].n_states)
        return Contents(
            [
                Frames(
                    "u_nk", w.data, w.time_ps, w.evaluated_states, w.sampled_column, w.lambda_labels
                )
                for w in windows
            ]
        )


def _number(source: Source, arrays: dict[str, Any], key: str) -> float | None:
    if key not in arrays:
        return None
    if arrays[key].size != 1 or arrays[key].dtype.kind not in "fiu":
        raise source.error(f"{key} must be one number")
    return float(arrays[key].item())


def _arrays(source: Source) -> dict[str, Any]:
    import zipfile

    arrays = {}
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            members = [m for m in archive.infolist() if m.filename.removesuffix(".npy") in _KEYS]
            limit = max(_FREE_EXPANSION_BYTES, _MAX_EXPANSION * len(source.data))
            if sum(member.file_size for member in members) > limit:
                raise LimitError(
                    f"{source.name}: expands to more than {_MAX_EXPANSION} times its size"
                )
            for member in members:
                with archive.open(member) as stream:
                    array = np.lib.format.read_array(stream, allow_pickle=False)
                    stream.read()  # the checksum is tested at the end
                array.flags.writeable = False
                arrays[member.filename.removesuffix(".npy")] = array
    except LimitError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy raise a dozen kinds for a damaged archive
        raise source.error(f"not a readable NumPy archive: {error}") from error
    return arrays


@hookimpl
def alchemcore_parsers() -> list[Parser]:
    return [NpzParser()]
