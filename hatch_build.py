"""Collect the entry points of the in-repo plugins into the bundle's metadata."""

import tomllib
from pathlib import Path
from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface


class BundledEntryPoints(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        points = dict(self.config["built-in"])
        for path in sorted(Path(self.root).glob("plugins/*/pyproject.toml")):
            project = tomllib.loads(path.read_text(encoding="utf-8"))["project"]
            points.update(project["entry-points"]["alchemcore"])
        metadata["entry-points"] = {"alchemcore": points}
