"""Imports run down, and never in a circle. Those inside functions, and those for types alone, count too."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["scripts", "api", "cluster", "islands", "core"]  # from the top down
FILES = {
    ".".join(("skerry", *file.relative_to(ROOT).with_suffix("").parts[layer == "api" :])).removesuffix(
        ".__init__"
    ): file
    for layer in LAYERS
    for file in (ROOT / layer).rglob("*.py")
}


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in names)


IMPORTS = {module: set(imported_by(file)) for module, file in FILES.items()}
OURS = {module: imports & FILES.keys() for module, imports in IMPORTS.items()}


def layer_of(module):
    return LAYERS.index(FILES[module].relative_to(ROOT).parts[0])


def folder_of(module):
    """The public names stand above all that they come from."""
    return module if module == "skerry" else FILES[module].parent


def circle_among(place_of, imports=OURS):
    sorter = TopologicalSorter()
    for module, others in imports.items():
        sorter.add(place_of(module), *{place_of(other) for other in others} - {place_of(module)})
    try:
        sorter.prepare()
    except CycleError as error:
        return error.args[1]


def test_imports_never_run_upward():
    assert [(one, other) for one in OURS for other in OURS[one] if layer_of(other) < layer_of(one)] == []


@pytest.mark.parametrize("place_of", [str, folder_of], ids=["modules", "folders"])
def test_imports_never_run_in_a_circle(place_of):
    assert circle_among(place_of) is None
    assert circle_among(place_of, OURS | {"skerry.core.arrays": {"skerry.core.model.problem"}})


def test_only_the_cluster_layer_knows_ray():
    knowing = {module for module, imports in IMPORTS.items() if any(name.split(".")[0] == "ray" for name in imports)}
    assert {FILES[module].parent for module in knowing} == {ROOT / "cluster" / "runtime"}


def test_the_checker_knows_nothing_of_how_the_search_sees_an_instance():
    reached = {module for module in FILES if module.startswith("skerry.core.check.")}
    while more := set().union(*(OURS[module] for module in reached)) - reached:
        reached |= more
    shared = {module.removeprefix("skerry.core.") for module in reached if module.count(".") > 2}
    assert {module for module in shared if not module.startswith("check.")} == {
        f"model.{name}" for name in ("accounts", "contacts", "instance", "overlaps", "plan")
    }
