"""Messages on standard error. They hold users' names, so they are never read as markup or as control codes."""

import codecs
import io
import logging
import re
import sys

_CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    return _CONTROL_CODES.sub(lambda code: repr(code.group())[1:-1], text)


def print_any_name() -> None:
    """Where the locale cannot spell a name, print escapes; but give a path back as the bytes that it came as."""

    def spell(error: UnicodeError) -> tuple[str | bytes, int]:
        assert isinstance(error, UnicodeEncodeError)
        try:
            return codecs.lookup_error("surrogateescape")(error)
        except UnicodeError:
            return codecs.backslashreplace_errors(error)

    codecs.register_error("skerry", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="skerry")


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.capitalize()}: " if record.levelno >= logging.WARNING else ""
        try:
            # Looked up each time: while a progress bar is shown, it stands in for standard error.
            print(prefix + printable(record.getMessage()), file=sys.stderr, flush=True)
        except OSError:
            self.handleError(record)


def show_messages(quiet: bool = False) -> None:
    """Print what Skerry logs; if `quiet`, its warnings and errors alone."""
    logger = logging.getLogger("skerry")
    logger.handlers, logger.propagate = [_Messages()], False
    logger.setLevel(logging.WARNING if quiet else logging.INFO)


def number(value: float) -> str:
    """With thousands marked, and no more decimals than are worth reading."""
    return f"{value:,.2f}".rstrip("0").rstrip(".") if value >= 1 else f"{value:.4g}"
