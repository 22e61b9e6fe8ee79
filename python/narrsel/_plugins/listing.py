"""`narrsel.components`: what there is to choose from."""

from typing import Any

from narrsel._plugins.definitions import Law
from narrsel._plugins.registry import Plugins, Registry


def components(plugins: Plugins = ()) -> list[dict[str, Any]]:
    """Every heuristic and law, with its name, role, parameters, description and origin.

    A parameter without a default is listed as None.
    """
    entries = sorted(Registry(plugins).entries(), key=lambda entry: isinstance(entry[0], Law))
    return [
        {
            "name": definition.name,
            "role": "law" if isinstance(definition, Law) else "heuristic",
            "parameters": dict.fromkeys(definition._required) | definition._defaults,
            "description": definition.description,
            "origin": str(origin),
        }
        for definition, origin in entries
    ]
