"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from mmap import ACCESS_READ, mmap
from pathlib import Path

from bfmodels.common.errors import InputError

_drafts: set[Path] = set()


def check_writable(path: str | os.PathLike[str]) -> None:
    with _draft_for(path):
        pass


def is_of_another_kind(path: str, start: bytes, mark: bytes) -> bool:
    """Whether there is a file that has contents, but not this start and this mark."""
    if not (target := Path(path).expanduser()).exists() or not target.stat().st_size:
        return False
    try:
        with target.open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as content:
            return not content[:100].lstrip().startswith(start) or content.find(mark) < 0
    except OSError:
        return True


@contextmanager
def atomically(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` only if all goes well."""
    with _draft_for(path) as (draft, target):
        yield draft
        with open(draft, "rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)


def discard_drafts() -> None:
    for draft in list(_drafts):
        draft.unlink(missing_ok=True)


@contextmanager
def _draft_for(path: str | os.PathLike[str]) -> Iterator[tuple[Path, Path]]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {path!r}, but must be a file's path.")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    draft = target.parent / f".bfmodels-{secrets.token_hex(6)}.part"
    try:
        if str(path).endswith(os.sep) or (target.exists() and not target.is_file()):
            raise OSError(0, "it is a folder or a device")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(0, "it is read-only")
        _drafts.add(draft)
        draft.touch(exist_ok=False)
        yield draft, target
    except OSError as error:
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror or error}. Name a file in a folder that "
            "exists, has room, and that you may write to."
        ) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()
        _drafts.discard(draft)
