"""A file's bytes as text: UTF-8, or the encoding that the user names."""

import gzip
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from skerry.core.errors import InputError

_MEND = "Name its encoding with --encoding, such as cp1252 or utf-16, or save it as UTF-8."


@dataclass(frozen=True)
class InMemory:
    """What a file would hold, in UTF-8."""

    name: str
    content: bytes
    suffix: str = ""

    def __str__(self) -> str:
        return self.name

    def read_bytes(self) -> bytes:
        return self.content


File: TypeAlias = Path | InMemory


def read_text(path: File, encoding: str | None = None) -> str:
    """Return the file's text, with no byte-order mark and its own line ends."""
    if encoding is None or isinstance(path, InMemory):
        encoding = "utf-8"
    try:
        text = read_bytes(path).decode(encoding)
    except UnicodeDecodeError as error:
        line = len(error.object[: error.start + 1].splitlines())
        raise InputError(f"{path}, line {line}: the text is not {encoding.upper()}. {_MEND}") from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: it holds a zero byte, so it is not {encoding.upper()} text. {_MEND}")
    return text.removeprefix("\ufeff")


def read_bytes(path: File) -> bytes:
    try:
        return gzip.decompress(path.read_bytes()) if path.suffix.lower() == ".gz" else path.read_bytes()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None


def typed_text(text: str) -> str:
    """An argument or a file's name. Under an ASCII locale, Python leaves its UTF-8 undecoded."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
