"""The container: a ZIP file of one JSON manifest and arrays in NumPy's format."""

import json
import math
import os
import shutil
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from gtfactor import limits
from gtfactor._typing import Array
from gtfactor.exceptions import LimitError

FORMAT = "gtfactor-results"
VERSION = 4

_MANIFEST = "manifest.json"
_ARRAY = "$array"
# Files are written uncompressed; this leaves room for one that was zipped again.
_MOST_COMPRESSION = 200


class _UnreadableError(ValueError):
    """A file is foreign, too new or damaged, and the message says which."""


def write_archive(content: dict[str, Any], path: str | os.PathLike[str]) -> None:
    """Write nested JSON values and arrays, replacing the file only when all is written."""
    arrays: dict[int, tuple[str, Array]] = {}

    def refer(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            raise TypeError(f"A value of type {type(value).__name__} cannot be saved.")
        return {_ARRAY: arrays.setdefault(id(value), (f"{len(arrays)}.npy", value))[0]}

    manifest = json.dumps({"format": FORMAT, "version": VERSION, **content}, default=refer)
    limits.SAVED_BYTES.check(sum(array.nbytes for _, array in arrays.values()))
    target = Path(os.path.realpath(Path(path).expanduser()))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {str(target.parent)!r} does not exist. Create it.")
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with open(partial, "xb") as stream:
            can_replace = not target.exists() or _take_on_identity(partial, target)
            with zipfile.ZipFile(stream, "w") as archive:
                archive.writestr(_MANIFEST, manifest)
                for name, array in arrays.values():
                    with archive.open(name, "w", force_zip64=True) as member:
                        npy.write_array(member, array, (1, 0), allow_pickle=False)
            stream.flush()
            os.fsync(stream.fileno())
        if can_replace:
            os.replace(partial, target)
        else:
            shutil.copyfile(partial, target)
    finally:
        partial.unlink(missing_ok=True)


def _take_on_identity(new: Path, old: Path) -> bool:
    """Give a new file the owner and permissions of an old one; say if it can then stand for it."""
    before = old.stat()
    # Not every user may give a file away, and not every file system has permissions.
    with suppress(OSError):
        if hasattr(os, "chown"):
            os.chown(new, before.st_uid, before.st_gid)
    with suppress(OSError):
        shutil.copystat(old, new)
    after = new.stat()
    has_owner = (after.st_uid, after.st_gid) == (before.st_uid, before.st_gid)
    return has_owner and before.st_nlink <= 1 and old.is_file()


def read_archive(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read what `write_archive` wrote, running no code from the file."""
    name = os.fspath(path)
    foreign = _UnreadableError(
        f"{name!r} is not a gtfactor results file. load reads what results.save wrote; for a data "
        "file use read_panel."
    )
    with open(Path(path).expanduser(), "rb") as stream, reporting_damage(path):
        if not b"PK\x03\x04".startswith(stream.read(4)):
            raise foreign
        with zipfile.ZipFile(stream) as archive:
            if _MANIFEST not in archive.namelist():
                raise foreign
            _check_sizes(archive, os.fstat(stream.fileno()).st_size)
            # A checksum is compared only at its member's end, which a damaged header may not reach.
            if (damaged := archive.testzip()) is not None:
                raise ValueError(f"{damaged} fails its checksum")
            with archive.open(_MANIFEST) as member:
                manifest = json.loads(member.read(archive.getinfo(_MANIFEST).file_size))
            if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
                raise foreign
            version = manifest.get("version")
            if type(version) is not int or version < 1:
                raise ValueError("it has no version number")
            if version > VERSION:
                raise _UnreadableError(
                    f"{name!r} has format version {version}, from a newer gtfactor; this one "
                    f"reads up to version {VERSION}. Upgrade gtfactor."
                )
            content: dict[str, Any] = _resolve(manifest, archive, {})
            return content


@contextmanager
def reporting_damage(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn a failure to make sense of a file into one error that names it."""
    try:
        yield
    except (_UnreadableError, LimitError, MemoryError):
        raise
    except Exception as error:  # zipfile, json, NumPy and pandas each fail in ways of their own.
        raise _UnreadableError(
            f"{os.fspath(path)!r} is truncated or damaged ({str(error)[:200]}). Copy it again, or "
            "fit and save anew."
        ) from None


def _check_sizes(archive: zipfile.ZipFile, size_on_disk: int) -> None:
    members = archive.infolist()
    # Other methods unpack a whole block at once, whatever size was declared.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise ValueError("it is compressed by a method other than deflate")
    unpacked = sum(member.file_size for member in members)
    limits.SAVED_BYTES.check(unpacked)
    limits.FILE_BYTES.check(archive.getinfo(_MANIFEST).file_size)
    if unpacked > _MOST_COMPRESSION * size_on_disk:
        raise ValueError(f"it claims to unpack to over {_MOST_COMPRESSION} times its size")


def _resolve(value: Any, archive: zipfile.ZipFile, arrays: dict[str, Array]) -> Any:
    if isinstance(value, list):
        return [_resolve(item, archive, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if _ARRAY not in value:
        return {key: _resolve(item, archive, arrays) for key, item in value.items()}
    name = value[_ARRAY]
    if name not in arrays:
        arrays[name] = _read_array(archive, name)
    return arrays[name]


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        if npy.read_magic(member) != (1, 0):
            raise ValueError(f"{name} is in another version of NumPy's format")
        shape, _, dtype = npy.read_array_header_1_0(member)
        if dtype.kind not in "fiubmM":
            raise ValueError(f"{name} holds neither numbers nor dates")
        # A header must not claim more memory than the file holds, nor countless empty rows.
        size, longest = math.prod(shape) * dtype.itemsize, max(shape, default=0)
        if size > archive.getinfo(name).file_size or (
            not size and longest > sum(other.file_size for other in archive.infolist())
        ):
            raise ValueError(f"{name} is shorter than its header says")
        member.seek(0)
        array = npy.read_array(member, allow_pickle=False)
        return np.asarray(array, dtype.newbyteorder("="))
