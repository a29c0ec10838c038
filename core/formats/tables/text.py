"""A file's bytes as text, in whichever encoding it was saved."""

import codecs
import gzip
import logging
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from skerry.core.errors import InputError

log = logging.getLogger("skerry")

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like UTF-16's mark, so it goes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class InMemory:
    """What a file would hold."""

    name: str
    content: bytes
    suffix: str = ""

    def __str__(self) -> str:
        return self.name

    def read_bytes(self) -> bytes:
        return self.content


File: TypeAlias = Path | InMemory


def read_text(path: File, encoding: str | None = None) -> str:
    """The file's text, with no byte-order mark and its own line ends. A mark overrules `encoding`."""
    data = read_bytes(path)
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    # One --encoding serves all the files of a run, and text in a legacy code page is next to never valid UTF-8.
    text = None if declared else _as_utf8(data)
    if text is None:
        chosen = declared or encoding or _xml_encoding(data) or _code_page(path, data)
        try:
            text = data.decode(chosen)
        except UnicodeDecodeError as error:
            raise _undecodable(path, data, error.start, f"is not {chosen}") from None
    text = text.rstrip("\0\x1a")
    if "\0" in text and re.search(r"[\x01-\x08]", text):
        raise InputError(f"{path} is not a text file. Save it as CSV, or give it the extension of its format.")
    return text.lstrip("\ufeff").replace("\0", "")  # fixed-width exports pad with NULs


def read_bytes(path: File) -> bytes:
    try:
        data = path.read_bytes()
        if data.startswith(b"\x1f\x8b"):
            return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
    return data


def typed_text(text: str) -> str:
    """An argument or a file's name. Under an ASCII locale, Python leaves its UTF-8 undecoded."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _as_utf8(data: bytes) -> str | None:
    """Some characters of GBK, 站 among them, are also valid UTF-8: for a lone Armenian, Hebrew or Arabic letter."""
    text = _decoded(data, "utf-8")
    if text is None or text.isascii() or re.search(r"[\x80-\u04ff\u0800-\U0010ffff]|[^\x00-\x7f]{2}", text):
        return text
    return None if _decoded(data, "gb2312") else text


def _xml_encoding(data: bytes) -> str | None:
    found = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", data)
    try:
        return found[1].decode() if found and "a".encode(found[1].decode()) else None
    except (LookupError, UnicodeError):
        return None


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 8:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(path: File, data: bytes) -> str:
    """Windows-1252 has short runs of high bytes inside ASCII words; GBK has pairs, mostly of common characters."""
    if b"\0" in data and re.search(rb"[\x01-\x08]", data):
        return "latin-1"  # not text at all, which the caller reports
    _refuse_damaged_utf8(path, data)
    runs = set(re.findall(rb"[A-Za-z]?[\x80-\xff]+[A-Za-z]?", data))
    chinese = _decoded(data, "gbk") is not None and any(
        _decoded(run, "gb2312") and not _is_accented_word(run) for run in runs
    )
    western = _decoded(data, "cp1252") is not None and not any(re.search(rb"[\x80-\xff]{4}", run) for run in runs)
    if not chinese and not western:
        first = next(position for position, byte in enumerate(data) if byte > 127)
        raise _undecodable(path, data, first, "is not UTF-8, UTF-16, Windows-1252 or GBK")
    name, encoding = ("GBK", "gbk") if chinese else ("Windows-1252", "cp1252")
    if found := re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", data.decode(encoding)):
        log.warning(f"{path} is not UTF-8, and was read as {name}. If {found[0]!r} looks wrong, give --encoding.")
    return encoding


def _refuse_damaged_utf8(path: File, data: bytes) -> None:
    """Mostly UTF-8 with a few stray bytes: any code page would garble the rest."""
    runs = list(re.finditer(rb"[\x80-\xff]+", data))
    strays = [run for run in runs if _as_utf8(run[0]) is None]
    if 2 * len(strays) <= len(runs):
        raise _undecodable(path, data, strays[0].start(), "is not UTF-8, though other parts of the file are")


def _is_accented_word(run: bytes) -> bool:
    word = _decoded(run, "cp1252") or ""
    accents = sum(byte > 127 for byte in run)
    return word.isalpha() and accents <= 2 and accents < len(run) and (word[1:].islower() or word.isupper())


def _undecodable(path: File, data: bytes, position: int, problem: str) -> InputError:
    line = len(data[: position + 1].splitlines())
    return InputError(
        f"{path}, line {line}: the text {problem}. Give its encoding with --encoding, or save it as UTF-8."
    )
