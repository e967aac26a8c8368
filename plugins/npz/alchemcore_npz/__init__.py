"""Reads reduced energies from a NumPy archive: `u_kn` with `N_k`, or `u_kln`."""

import io
from types import MappingProxyType

import numpy as np

from alchemcore import (
    Contents,
    Frames,
    LimitError,
    Parser,
    Source,
    UNkMatrix,
    hookimpl,
    windows_from_u_kln,
    windows_from_u_kn,
)
from alchemcore.io import check_expansion

__all__ = ["NpzParser"]
ALCHEMCORE_API = 1

_KEYS = ("u_kn", "u_kln", "N_k", "lambdas", "lambda_labels", "temperature_k", "dt_ps")


class NpzParser:
    """An .npz file of reduced energies: u_kn with N_k (pymbar), or u_kln (OpenMM)."""

    name = "npz"
    gives = ("u_nk",)
    binary = True
    endings = MappingProxyType({".npz": ()})

    def detect(self, head: bytes) -> bool:
        return head.startswith(b"PK\x03\x04") and b".npy" in head[:300]

    def read(self, source: Source, options: object) -> Contents:
        arrays = _arrays(source)
        if "u_kn" not in arrays and "u_kln" not in arrays:
            return Contents(skipped="a NumPy archive with no array named u_kn or u_kln")
        if "u_kn" in arrays and ("u_kln" in arrays or "N_k" not in arrays):
            raise source.error("needs either u_kn with N_k, or u_kln")
        windows = _windows(source, arrays)
        source.check_states(windows[0].n_states)
        return Contents([_frames(window) for window in windows])


def _windows(source: Source, arrays: dict[str, np.ndarray]) -> list[UNkMatrix]:
    temperature_k = source.temperature(_number(source, arrays, "temperature_k"))
    dt_ps = _number(source, arrays, "dt_ps") or 1.0
    lambdas, labels = arrays.get("lambdas"), None
    if "lambda_labels" in arrays:
        labels = [str(label) for label in arrays["lambda_labels"].ravel()]
    if "u_kn" in arrays:
        return windows_from_u_kn(
            arrays["u_kn"],
            arrays["N_k"],
            temperature_k,
            lambdas=lambdas,
            lambda_labels=labels,
            dt_ps=dt_ps,
        )
    return windows_from_u_kln(
        arrays["u_kln"],
        arrays.get("N_k"),
        temperature_k,
        lambdas=lambdas,
        lambda_labels=labels,
        dt_ps=dt_ps,
    )


def _frames(window: UNkMatrix) -> Frames:
    return Frames(
        "u_nk",
        window.data,
        window.time_ps,
        window.evaluated_states,
        window.sampled_column,
        window.lambda_labels,
    )


def _number(source: Source, arrays: dict[str, np.ndarray], key: str) -> float | None:
    if key not in arrays:
        return None
    if arrays[key].size != 1 or arrays[key].dtype.kind not in "fiu":
        raise source.error(f"{key} must be one number")
    return float(arrays[key].item())


def _arrays(source: Source) -> dict[str, np.ndarray]:
    import zipfile

    arrays = {}
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            members = [m for m in archive.infolist() if m.filename.removesuffix(".npy") in _KEYS]
            unpacked_bytes = sum(member.file_size for member in members)
            check_expansion(source.name, len(source.data), unpacked_bytes)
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
