"""Run import-linter on the rules for plugins, which need the name of every plugin's package."""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RULES = """
[tool.importlinter]
root_packages = {everything}
exclude_type_checking_imports = true

[[tool.importlinter.contracts]]
name = "The core imports no plugin"
type = "forbidden"
source_modules = ["alchemcore"]
forbidden_modules = {plugins}

[[tool.importlinter.contracts]]
name = "No plugin imports another"
type = "independence"
modules = {plugins}

[[tool.importlinter.contracts]]
name = "Plugins use only the public modules"
type = "protected"
allowed_importers = ["alchemcore"]
protected_modules = {private}
"""
PRIVATE = [
    "alchemcore._plugins",
    "alchemcore._tasks",
    "alchemcore._toml",
    "alchemcore._version",
    "alchemcore.analysis.*",
    "alchemcore.campaign.*",
    "alchemcore.cli",
    "alchemcore.config.*",
    "alchemcore.data.*",
    "alchemcore.io.*",
    "alchemcore.numerics.*",
    "alchemcore.options",
    "alchemcore.prep",
    "alchemcore.results.*",
    "alchemcore.runner",
    "alchemcore.writers",
]


def plugin_packages() -> list[str]:
    packages = []
    for path in sorted(ROOT.glob("plugins/*/pyproject.toml")):
        project = tomllib.loads(path.read_text(encoding="utf-8"))["project"]
        packages += project["entry-points"]["alchemcore"].values()
    return packages


if __name__ == "__main__":
    plugins = plugin_packages()
    rules = RULES.format(
        everything=json.dumps(["alchemcore", *plugins]),
        plugins=json.dumps(plugins),
        private=json.dumps(PRIVATE),
    )
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "rules.toml")
        config.write_text(rules, encoding="utf-8")
        linter = Path(sys.executable).with_name("lint-imports")
        sys.exit(subprocess.call([linter, config, "--no-cache"], cwd=ROOT))
