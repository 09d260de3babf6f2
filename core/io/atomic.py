"""Outputs that appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from .datasets import companions, same_file


class FileInUse(InputError):
    """A file cannot be replaced because it is open, as Windows has it."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} is open in QGIS or in another program, so it cannot be replaced. Remove its "
            "layer from the project or close that program, or choose another output name."
        )


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it there only if the block succeeds.

    The move is atomic, so a cancel, a kill or a full disk leaves an earlier file intact.
    """
    target = Path(path)
    scratch = _scratch_beside(target)
    try:
        with _explained(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            _swap_in([(scratch, target)], companions(target))
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def replacing_with_sidecars(path: str | Path, sidecars: Iterable[Path] = ()) -> Iterator[Path]:
    """Like `replacing`, for formats that write several files or name a layer after the file.

    Those of the `sidecars` that are not written anew are deleted, as the format's known ones are.
    """
    target = Path(path)
    with scratch_folder(target) as folder:
        yield folder / target.name
        files = sorted(folder.iterdir(), key=lambda file: file.name == target.name)
        moves = [(file, target.with_name(file.name)) for file in files]
        _swap_in(moves, [*companions(target), *sidecars])


@contextmanager
def scratch_folder(target: Path) -> Iterator[Path]:
    """A hidden folder beside `target`, which is deleted afterwards."""
    folder = _scratch_beside(target)
    try:
        with _explained(target):
            # On Windows, mkdtemp retries for hours in a read-only folder and hides its files
            # from other users.
            folder.mkdir(parents=True)
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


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
    if same_file(source, output):
        raise InputError(
            f"The output {output} is the same file as an input. Choose another output name: "
            "MagLens never overwrites its input."
        )


def require_writable(path: Path) -> None:
    """Raise unless a file can be made at `path`. This leaves nothing behind."""
    with _explained(path):
        if path.is_dir() or (path.exists() and not path.is_file()):
            raise InputError(f"{path} is a folder or a device. Give the name of a file.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path} is read-only. Choose another output name.")
        folder = nearest_folder(path)
        if not folder.is_dir():
            raise InputError(f"{folder} is a file, so it cannot hold the output. Choose a folder.")
        with scratch_folder(folder / path.name):
            pass


def require_closed(path: Path) -> None:
    """Raise `FileInUse` if the file or one of its sidecars is locked against replacing."""
    for file in filter(Path.exists, (path, *companions(path))):
        try:
            # This changes nothing, but Windows refuses it just as it would the real move.
            os.replace(file, file)
        except PermissionError:
            raise FileInUse(file) from None
        except OSError as error:
            raise write_error(file, error.strerror or str(error)) from error


def nearest_folder(path: str | Path) -> Path:
    """The innermost of the path's folders that exists."""
    for parent in Path(path).absolute().parents:
        if parent.exists():
            return parent
    raise InputError(f"The drive of {path} cannot be reached. Choose another folder.")


def _scratch_beside(target: Path) -> Path:
    return target.with_name(f".{target.stem[:40]}.{uuid.uuid4().hex[:8]}.partial")


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_error(target, error.strerror or str(error)) from error


def _swap_in(moves: Sequence[tuple[Path, Path]], stale: Iterable[Path]) -> None:
    """Make all the moves and drop the stale files, or do neither. The main file moves last.

    A lone file is replaced in one step. Of several, the earlier main file steps aside first, so
    that no program ever finds it among sidecars that are not its own.
    """
    main = moves[-1][1]
    require_closed(main)
    replaced = [target for _, target in reversed(moves)] if len(moves) > 1 else []
    aside = _scratch_beside(main)
    done: list[tuple[Path, Path]] = []

    def move(source: Path, target: Path) -> None:
        os.replace(source, target)
        done.append((source, target))

    try:
        for file in filter(Path.exists, (*replaced, *stale)):
            aside.mkdir(exist_ok=True)
            move(file, aside / file.name)
        for source, target in moves[:-1]:
            move(source, target)
        os.replace(*moves[-1])
    except BaseException:
        # Should this fail too, the earlier files are still in the folder `aside`.
        for source, target in reversed(done):
            os.replace(target, source)
        with suppress(OSError):
            aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)
