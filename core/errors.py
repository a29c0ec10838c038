"""The errors that users see, and the wording that their messages share. Each says what is wrong and how to mend it."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

SHOWN_OF_A_KIND = 5


class SkerryError(Exception):
    """Base of every error that Skerry raises on purpose."""


class InputError(SkerryError, ValueError):
    """A file, table or option cannot be used as it is."""


class RunError(SkerryError, RuntimeError):
    """A run could not start or could not finish."""


def raise_faults(faults: Sequence[str]) -> None:
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold())


def near_match(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a slip for."""
    by_fold = {folded(other): other for other in known}
    if folded(name) in by_fold:
        return by_fold[folded(name)]
    unpadded = {fold.lstrip("0"): other for fold, other in by_fold.items()}  # spreadsheets turn 007 into 7
    if folded(name).lstrip("0") in unpadded:
        return unpadded[folded(name).lstrip("0")]
    close = difflib.get_close_matches(folded(name), list(by_fold)[:20_000], n=1, cutoff=0.78)
    return by_fold[close[0]] if close else None


def listed(names: Sequence[str], most: int = SHOWN_OF_A_KIND) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest


def quoted(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
