"""Writes that happen whole or not at all, and that outlast a crash of the machine."""

import glob
import os
import secrets
import shutil
import stat
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from skerry.core.errors import InputError, RunError

Content: TypeAlias = bytes | Callable[[BinaryIO], object]
"""A file's bytes, or a function that writes them to a stream."""


def write_files(
    folder: Path,
    contents: Mapping[str, Content],
    like: Path | None = None,
    before_renaming: Callable[[], object] = bool,
) -> None:
    """Write every file aside, and only then rename them, in the order given. Raises `RunError` if the disk refuses.

    Each file takes the mode of the one that it replaces, or else that of `like`.
    """
    staged: dict[Path, Path] = {}
    target = folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            target = folder / name
            staged[target] = _aside(target)
            with staged[target].open("xb") as stream:
                _copy_mode(target if target.exists() else like, staged[target])
                if isinstance(content, bytes):
                    stream.write(content)
                else:
                    content(stream)
                stream.flush()
                os.fsync(stream.fileno())
        before_renaming()
        for target, aside in staged.items():
            aside.replace(target)
        sync_folder(folder)
    except OSError as error:
        raise RunError(f"Cannot write {target}: {error.strerror or error}. Earlier files there are whole.") from error
    finally:
        for name in contents:
            remove_partial_files(folder, glob.escape(name))


def keep_copies(folder: Path, names: Sequence[str], copies: Path) -> None:
    """Make `copies` hold those of the named files that `folder` has, if it has any, and no others of these names."""
    present = [name for name in names if (folder / name).is_file()]
    if not present:
        return
    copies.mkdir(stat.S_IMODE(folder.stat().st_mode), exist_ok=True)
    for name in names:
        (copies / name).unlink(missing_ok=True)
    for name in present:
        try:
            # A link takes no time and no room, and is safe because files are replaced and never written over.
            (copies / name).hardlink_to((folder / name).resolve())
        except OSError:
            shutil.copy2(folder / name, copies / name)
    sync_folder(copies)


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


def _copy_mode(model: Path | None, file: Path) -> None:
    if model is not None:
        with suppress(OSError):  # the model may be missing, and some file systems have no modes
            shutil.copymode(model, file)


def _aside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
