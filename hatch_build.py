"""Bundle every plugin under `plugins/` with the core: its package, and its entry point."""

import tempfile
import tomllib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface


def bundled_plugins(root: str) -> dict[Path, dict[str, str]]:
    """The folder of each plugin, with its entry points. A point's value is its package."""
    plugins = {}
    for path in sorted(Path(root).glob("plugins/*/pyproject.toml")):
        project = tomllib.loads(path.read_text(encoding="utf-8"))["project"]
        plugins[path.parent] = project["entry-points"]["alchemcore"]
    return plugins


class BundledEntryPoints(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        points = dict(self.config["built-in"])
        for own_points in bundled_plugins(self.root).values():
            points.update(own_points)
        metadata["entry-points"] = {"alchemcore": points}


class BundledPackages(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        plugins = bundled_plugins(self.root)
        if version == "editable":
            # Nothing is copied. A .pth file puts the plugins' folders on the import path.
            self.scratch = tempfile.TemporaryDirectory()
            path_file = Path(self.scratch.name, "_alchemcore_plugins.pth")
            path_file.write_text("".join(f"{folder}\n" for folder in plugins), encoding="utf-8")
            build_data["force_include_editable"][str(path_file)] = path_file.name
            return
        for folder, points in plugins.items():
            for package in points.values():
                build_data["force_include"][str(folder / package)] = package
