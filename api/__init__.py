"""Skerry schedules satellite downlinks. Only the names exported here are public."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from skerry.checking import Verdict, check
    from skerry.core.errors import InputError, RunError, SkerryError
    from skerry.core.formats.instances import read_instance
    from skerry.core.model.instance import Instance
    from skerry.exports.exporting import export
    from skerry.generating import generate
    from skerry.result import Result, read_result
    from skerry.solving import solve
    from skerry.sweeps.sweeping import sweep
    from skerry.window_tables import passes, read_windows

    __version__: str

__all__ = [
    "InputError",
    "Instance",
    "Result",
    "RunError",
    "SkerryError",
    "Verdict",
    "check",
    "export",
    "generate",
    "passes",
    "read_instance",
    "read_result",
    "read_windows",
    "solve",
    "sweep",
]

# Each name is imported on first use, so that the command line starts without NumPy, Numba, Arrow or Ray.
_HOMES = {
    "InputError": "core.errors",
    "Instance": "core.model.instance",
    "Result": "result",
    "RunError": "core.errors",
    "SkerryError": "core.errors",
    "Verdict": "checking",
    "check": "checking",
    "export": "exports.exporting",
    "generate": "generating",
    "passes": "window_tables",
    "read_instance": "core.formats.instances",
    "read_result": "result",
    "read_windows": "window_tables",
    "solve": "solving",
    "sweep": "sweeps.sweeping",
}

if not TYPE_CHECKING:  # a checker that saw this would accept any misspelt name

    def __getattr__(name):
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("skerry")
        if name not in _HOMES:
            raise AttributeError(f"module 'skerry' has no attribute {name!r}")
        return getattr(importlib.import_module(f"skerry.{_HOMES[name]}"), name)

    def __dir__():
        return [*__all__, "__version__"]
