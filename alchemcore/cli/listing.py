"""The output of `alchemcore plugins`."""

import json
from typing import Any

from alchemcore import registry
from alchemcore._loading import KINDS, options_of, summary_of
from alchemcore.errors import PluginError
from alchemcore.hookspecs import API_VERSION
from alchemcore.options import describe_options
from alchemcore.text import printable


def _listing() -> dict[str, Any]:
    items, failures = [], []
    for plugin in registry.active_plugins():
        distribution, version = plugin.origin
        origin = {"plugin": plugin.name, "distribution": distribution, "version": version}
        if plugin.failure:
            failures.append({**origin, "message": plugin.failure})
        for kind, item in plugin.provides:
            try:
                getattr(registry, f"{kind}s").plugin(item.name)
            except PluginError as clash:
                failures.append({**origin, "message": str(clash)})
            options = [
                {"name": s.name, "default": s.default, "choices": s.choices or None, "help": s.help}
                for s in describe_options(options_of(item))
            ]
            about = {"aliases": getattr(item, "aliases", ()), "summary": summary_of(item)}
            items.append({"name": item.name, "kind": kind, **origin, **about, "options": options})
    items.sort(key=lambda item: (KINDS.index(item["kind"]), item["name"]))
    return {"schema_version": 1, "api_version": API_VERSION, "plugins": items, "failures": failures}


def as_json() -> str:
    return json.dumps(_listing(), indent=2)


def as_text() -> str:
    listing, lines = _listing(), []
    for item in listing["plugins"]:
        origin = f"{item['distribution']} {item['version']}" if item["distribution"] else "by hand"
        lines.append(f"{item['name']:<10} {item['kind']:<10} plugin {item['plugin']} ({origin})")
        lines.append(f"    {item['summary']}")
        if item["options"]:
            pairs = (
                f"{option['name']}={json.dumps(option['default'])}" for option in item["options"]
            )
            lines.append(f"    options: {' '.join(pairs)}")
    for failure in listing["failures"]:
        origin = f"{failure['distribution']} {failure['version']}"
        lines.append(f"FAILED     plugin {failure['plugin']} ({origin}): {failure['message']}")
    return "\n".join(map(printable, lines))
