"""import-linter holds the layers of the Python code. This holds those of the Rust engine."""

import re

from support import ROOT

LAYERS = ["support", "model", "plugins", "population", "simulation"]


def test_no_rust_layer_uses_one_above_it():
    for position, layer in enumerate(LAYERS):
        files = list((ROOT / "rust_core/engine/src" / layer).rglob("*.rs"))
        assert files
        for file in files:
            code = re.sub(r"//.*", "", "" if file.name == "tests.rs" else file.read_text(encoding="utf-8"))
            used = set(re.findall(r"crate::(\w+|\{)", code.partition("#[cfg(test)]\nmod tests {")[0]))
            assert used <= set(LAYERS[: position + 1]), file
