"""The few variables of the file that are needed. Positions and velocities are never read."""

from typing import NamedTuple

import h5py
import numpy as np

from alchemcore import CoreError, Source
from alchemcore.io import check_expansion

_ROWS_AT_ONCE = 1024  # each row is a chunk, and HDF5 spends kilobytes on each chunk of one read
_UNWRITTEN = 9.969209968386869e36  # NetCDF's fill value


class NoSamples(Exception):
    """A sound file of another kind. The message says which."""


class Run(NamedTuple):
    """The valid iterations of a file, from 0 on.

    Attributes:
        energies: In kT, shape (iterations, replicas, states). NaN where none was computed.
        sampled: The state of each replica, shape (iterations, replicas).
        neighbours_only: Some energies were not computed, by design.
        unsampled_energies: In kT, shape (iterations, replicas, unsampled states), if there are any.
        last_iteration: The last one that the file claims to hold.
        weights_settled: The iteration at which SAMS began its second stage; else 0.
        still_tuning: SAMS never got that far.
        state_texts: The YAML of each state.
        unsampled_texts: The YAML of the first two unsampled states.
        move_text: The YAML of what one iteration does.
        options_text: The YAML of the sampler's settings.
        metadata_text: The YAML of what the program that drove it has added.
    """

    energies: np.ndarray
    sampled: np.ndarray
    neighbours_only: bool
    unsampled_energies: np.ndarray | None
    last_iteration: int
    weights_settled: int
    still_tuning: bool
    state_texts: list[str]
    unsampled_texts: list[str]
    move_text: str
    options_text: str
    metadata_text: str


def read_run(source: Source) -> Run:
    size = source.size()
    with source.open() as stream:
        try:
            with h5py.File(stream, "r") as root:
                return _Reader(source, root, size).run()
        except (CoreError, NoSamples):
            raise
        except Exception as error:  # h5py raises many kinds for a damaged file
            cause = str(error)
    # Raised only here, so that it keeps none of h5py's objects alive. One that outlives its stream
    # crashes the interpreter at exit.
    raise source.error(f"the NetCDF file is cut or damaged: {cause}")


def _decoded(value: object) -> str:
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


class _Reader(NamedTuple):
    source: Source
    root: h5py.File
    size: int

    def run(self) -> Run:
        if _decoded(self.root.attrs.get("Conventions")) != "ReplicaExchange":
            raise NoSamples("an HDF5 file that is not from openmmtools' MultiStateReporter")
        if _decoded(self.root.attrs.get("DataUsedFor")) == "checkpoint":
            raise NoSamples("an openmmtools checkpoint, which holds no energies")
        energies = self.required("energies")
        if energies.ndim != 3 or 0 in energies.shape[1:]:
            raise self.source.error("`energies` is not laid out by iteration, replica and state")
        n_stored, n_replicas, n_states = energies.shape
        self.source.check_states(max(n_states, n_replicas))
        last_iteration = int(self.required("last_iteration")[0])
        if last_iteration < 0:
            raise self.source.error("`last_iteration` was never written")
        n_rows = min(last_iteration + 1, n_stored, len(self.required("states")))
        values = self.energies("energies", (n_rows, n_replicas, n_states))
        neighbours_only = False
        if self.variable("neighborhoods") is not None:
            stale = self.rows("neighborhoods", values.shape) == 0
            values[stale] = np.nan
            neighbours_only = bool(stale[1:].any())
        unsampled = None
        if (outer := self.variable("unsampled_energies")) is not None:
            unsampled = self.energies("unsampled_energies", (n_rows, n_replicas, outer.shape[-1]))
        t0, stage = self.variable("online_analysis/t0"), self.variable("online_analysis/stage")
        correction = self.text("metadata/standard_state_correction")  # as older files keep it
        return Run(
            energies=values,
            sampled=self.rows("states", (n_rows, n_replicas)).astype(np.intp),
            neighbours_only=neighbours_only,
            unsampled_energies=unsampled,
            last_iteration=last_iteration,
            weights_settled=0 if t0 is None else max(int(t0[0]), 0),
            still_tuning=stage is not None and int(stage[0]) == 0,
            state_texts=[self.text(f"thermodynamic_states/state{k}") for k in range(n_states)],
            unsampled_texts=[self.text(f"unsampled_states/state{k}") for k in range(2)],
            move_text=self.text("mcmc_moves/move0"),
            options_text=self.text("options"),
            metadata_text=f"standard_state_correction: {correction}"
            if correction
            else self.text("metadata"),
        )

    def variable(self, path: str) -> h5py.Dataset | None:
        """None if it is absent. Links and data kept in other files are refused."""
        node = self.root
        for name in path.split("/"):
            link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
            if link is None:
                return None
            if not isinstance(link, h5py.HardLink):
                raise self.source.error(f"`{path}` is a link, which is not followed")
            node = node[name]
        if not isinstance(node, h5py.Dataset):
            return None
        if node.is_virtual or node.external:
            raise self.source.error(f"`{path}` is kept in another file, which is not opened")
        if node.chunks:
            self.check_size(path, node.chunks, node.dtype.itemsize)
        return node

    def required(self, path: str) -> h5py.Dataset:
        variable = self.variable(path)
        if variable is None:
            raise self.source.error(f"the variable `{path}` is missing")
        return variable

    def check_size(self, path: str, shape: tuple[int, ...], item_bytes: int) -> None:
        claimed = int(np.prod(shape, dtype=float)) * item_bytes
        check_expansion(f"{self.source.name}, `{path}`", self.size, claimed)

    def rows(self, path: str, shape: tuple[int, ...]) -> np.ndarray:
        """The first rows of a variable, which must give this shape."""
        variable = self.required(path)
        if variable.shape[1:] != shape[1:] or len(variable) < shape[0]:
            raise self.source.error(f"`{path}` has the shape {variable.shape}, not {shape}")
        if variable.dtype.kind not in "fiu":
            raise self.source.error(f"`{path}` does not hold numbers")
        self.check_size(path, shape, 8)
        values = np.empty(shape, variable.dtype)
        for start in range(0, len(values), _ROWS_AT_ONCE):
            block = slice(start, min(start + _ROWS_AT_ONCE, len(values)))
            values[block] = variable[block]
        return values

    def energies(self, path: str, shape: tuple[int, ...]) -> np.ndarray:
        values = self.rows(path, shape).astype(np.float64, copy=False)
        values[values == _UNWRITTEN] = np.nan
        return values

    def text(self, path: str) -> str:
        """One string, or an array of characters. Empty if it is absent."""
        variable = self.variable(path)
        if variable is None:
            return ""
        self.check_size(path, variable.shape, variable.dtype.itemsize)
        stored = np.asarray(variable[()])
        if stored.dtype.kind == "S":
            return stored.tobytes().decode("latin-1").rstrip("\0")
        return _decoded(stored.flat[0])
