"""Writes that happen whole or not at all, and that outlast a crash of the machine."""

import glob
import os
import secrets
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from skerry.core.errors import InputError, RunError

Content: TypeAlias = bytes | Callable[[BinaryIO], object]
"""A file's bytes, or a function that writes them to a stream."""


def write_files(folder: Path, contents: Mapping[str, Content]) -> None:
    """Write every file aside, and only then rename them, in the order given. Raises `RunError` if the disk refuses."""
    staged: dict[Path, Path] = {}
    target = folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            target = folder / name
            staged[target] = _aside(target)
            with staged[target].open("xb") as stream:
                if isinstance(content, bytes):
                    stream.write(content)
                else:
                    content(stream)
                stream.flush()
                os.fsync(stream.fileno())
        for target, aside in staged.items():
            aside.replace(target)
        sync_folder(folder)
    except OSError as error:
        raise RunError(f"Cannot write {target}: {error.strerror or error}. Earlier files there are whole.") from error
    finally:
        for name in contents:
            remove_partial_files(folder, glob.escape(name))


def remove_partial_files(folder: Path, names: str = "*") -> None:
    """What was written aside and never renamed, also by a process that was killed."""
    with suppress(OSError):
        for aside in folder.glob(f".{names}.{'[0-9a-f]' * 8}.partial"):
            aside.unlink(missing_ok=True)


def prepare_folder(folder: Path, protected: Iterable[str] = ()) -> None:
    """Make an output folder. Raises `InputError` if it cannot be written, or holds any of the `protected` files."""
    try:
        if found := [name for name in protected if (folder / name).exists()]:
            raise InputError(
                f"{folder} already holds a result ({found[0]}). "
                "Choose another folder, or replace it with --overwrite (overwrite=True in Python)."
            )
        folder.mkdir(parents=True, exist_ok=True)
        probe = _aside(folder / "probe")
        try:
            probe.write_bytes(b"\0")  # an empty file would fit on a full disk
        finally:
            probe.unlink(missing_ok=True)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Cannot write to the folder {folder}: {cause}. Choose another folder.") from error


def sync_folder(folder: Path) -> None:
    """Make the renames in a folder durable, where the file system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _aside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
