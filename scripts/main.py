"""The `skerry` command: its subcommands, its messages and its exit status."""

import atexit
import gc
import logging
import os
import sys
from collections import Counter
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from skerry.core.errors import InputError, SkerryError
from skerry.core.exhaustion import is_exhaustion, spare_address_space
from skerry.scripts.check import check
from skerry.scripts.compile import compile_search
from skerry.scripts.export import export
from skerry.scripts.generate import generate
from skerry.scripts.passes import passes
from skerry.scripts.report import report
from skerry.scripts.solve import solve
from skerry.scripts.sweep import sweep
from skerry.scripts.terminal import print_any_name, show_messages
from skerry.scripts.windows import windows


class _PlainFlags:
    """A flag takes no value, so its help should not show `<bool>`, as Typer's does."""

    def get_params(self, context: Any) -> Any:
        parameters = super().get_params(context)  # type: ignore[misc]
        for flag in (each for each in parameters if getattr(each, "is_flag", False)):
            flag.metavar = ""
        return parameters


class _Command(_PlainFlags, TyperCommand):
    def parse_args(self, context: Any, args: list[str]) -> list[str]:
        """Refuse an option that is given twice, since the parser would take its last value in silence."""
        _, _, given = self.make_parser(context).parse_args(list(args))
        for option, times in Counter(given).items():
            is_plain_flag = getattr(option, "is_flag", False) and not option.secondary_opts  # It cannot disagree.
            if times > 1 and not (option.multiple or is_plain_flag):
                names = " or ".join([*option.opts, *option.secondary_opts])
                hint = " To compare values of an option, use --vary OPTION=A,B." if self.name == "sweep" else ""
                raise InputError(f"{names} is given {times} times. Give it once.{hint}")
        return super().parse_args(context, args)


class _Group(_PlainFlags, TyperGroup):
    pass


app = typer.Typer(cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (solve, check, sweep, generate, windows, passes, report, export):
    app.command(cls=_Command)(command)
app.command("compile", cls=_Command)(compile_search)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"skerry {version('skerry')}")
        raise typer.Exit


@app.callback()
def _skerry(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Schedule satellite downlinks: choose the files to send, and the windows to send them in."""


def main() -> None:
    atexit.register(gc.freeze)  # or Python takes half a second to collect Numba's objects as it ends
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's threads would only spin, one on each core
    spare_address_space()
    print_any_name()
    show_messages()
    try:
        app(prog_name="skerry")
    except (SkerryError, OSError) as error:
        logging.getLogger("skerry").error("%s", error)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except Exception as error:
        if not is_exhaustion(error):
            raise
        logging.getLogger("skerry").error(
            "This process ran out of memory or of threads%s. Try fewer islands or a shorter horizon, or raise the "
            "limits that `ulimit -v` and `ulimit -u` show.",
            f" ({error})" if str(error) else "",
        )
        sys.exit(1)
