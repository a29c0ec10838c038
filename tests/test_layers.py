import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["scripts", "api", "cluster", "islands", "core"]  # from the top down


def imported_modules(layer):
    for file in (ROOT / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield file.name, node.module


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_never_run_upward(layer):
    ours = [
        (file, f"{module}.".split(".")[1]) for file, module in imported_modules(layer) if module.startswith("skerry")
    ]
    assert ours
    for file, part in ours:
        assert LAYERS.index(part if part in LAYERS else "api") >= LAYERS.index(layer), file


def test_only_the_cluster_layer_knows_ray():
    knowing = {layer for layer in LAYERS for _, module in imported_modules(layer) if module.split(".")[0] == "ray"}
    assert knowing == {"cluster"}
