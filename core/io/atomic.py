"""Outputs that appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it there only if the block succeeds.

    The move is atomic, so a cancel, a kill or a full disk leaves an earlier file intact.
    """
    target = Path(path)
    scratch = target.with_name(f".{target.stem[:40]}.{uuid.uuid4().hex[:8]}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        raise write_error(target, error.strerror or str(error)) from error
    finally:
        if scratch.is_file():
            scratch.unlink()


@contextmanager
def replacing_with_sidecars(path: str | Path) -> Iterator[Path]:
    """Like `replacing`, for formats that write several files or name a layer after the file."""
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=".", suffix=".partial", dir=target.parent))
        try:
            yield folder / target.name
            # An earlier file's index, CRS or journal would be applied to the new one.
            stale = [Path(f"{target}-wal"), Path(f"{target}-shm")]
            if target.suffix.lower() == ".shp":
                stale += [target.with_suffix(s) for s in (".prj", ".qpj", ".qix", ".sbn", ".sbx")]
            for file in stale:
                file.unlink(missing_ok=True)
            for file in sorted(folder.iterdir(), key=lambda file: file.name == target.name):
                os.replace(file, target.with_name(file.name))
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise write_error(target, error.strerror or str(error)) from error


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_error(path: str | Path, reason: str) -> InputError:
    return InputError(
        f"Could not write {path} ({reason}). Check that the disk has room, that the folder is "
        "writable and that no other program has the file open."
    )


def refuse_overwriting(source: str | Path, output: str | Path) -> None:
    """Raise if `output` is the file `source`, under any spelling or link."""
    if os.path.exists(source) and os.path.exists(output) and os.path.samefile(source, output):
        raise InputError(
            f"The output {output} is the same file as an input. Choose another output name: "
            "MagLens never overwrites its input."
        )
