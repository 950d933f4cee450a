"""Tell a file's format by its content, and unpack it if it is compressed."""

import importlib
import io
import re
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any

from gtfactor import limits
from gtfactor.readers.cells import CellGrid, Page
from gtfactor.readers.formats.text import read_text
from gtfactor.readers.formats.typed import read_parquet, read_stata
from gtfactor.readers.formats.workbook import workbook_pages
from gtfactor.readers.options import Options

_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1\x15"
# By the module that unpacks each, which is imported on demand: Python may be built without it.
_COMPRESSED = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9]1AY&SY", "lzma": rb"\xfd7zXZ\x00"}
_OTHER_ARCHIVES = {
    "7z": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "LZ4": rb"\x04\x22\x4d\x18",
    "tar": rb"(?s).{257}ustar(?:\x00|  \x00)",
}
# Before release 13, a Stata file starts with its version, its byte order and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_MOST_MEMBERS = 200


def is_text_file(start: bytes) -> bool:
    """Whether a file's first bytes are those of no other format."""
    is_typed = start.startswith((_ZIP, _OLD_EXCEL, _PARQUET)) or _STATA.match(start)
    return not (is_typed or _marked(start, _COMPRESSED | _OTHER_ARCHIVES))


def _marked(content: bytes, signatures: dict[str, bytes]) -> str | None:
    return next((name for name, mark in signatures.items() if re.match(mark, content)), None)


def uncompressed(content: bytes) -> bytes:
    """Unpack a .gz, .bz2 or .xz file; return any other as it is."""
    module = _marked(content, _COMPRESSED)
    return _unpack(importlib.import_module(module).open, io.BytesIO(content)) if module else content


def file_pages(content: bytes, options: Options) -> list[Page]:
    """List a workbook's sheets or an archive's files; any other file is one page with no name."""
    content = uncompressed(content)
    if not content.startswith((_ZIP, _OLD_EXCEL)):
        return [Page("", partial(_read_single, content, options))]
    try:
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(_ZIP) else None
    except Exception as error:  # a damaged directory fails in many ways
        raise ValueError(
            f"It is not a workbook or an archive that can be read ({error}), and may be cut off. "
            "Download it again."
        ) from None
    if archive is None or _WORKBOOK_PARTS & set(archive.namelist()):
        return workbook_pages(content, archive)
    return _archive_pages(archive, options)


def _read_single(content: bytes, options: Options) -> CellGrid:
    if content.startswith(_PARQUET):
        return read_parquet(content)
    if _STATA.match(content):
        return read_stata(content, options)
    if kind := _marked(content, _OTHER_ARCHIVES):
        raise ValueError(f"It is a {kind} archive. Unpack it first.")
    if not is_text_file(content):
        raise ValueError("It has a workbook or an archive inside it. Unpack it first.")
    return read_text(content, options)


def _archive_pages(archive: zipfile.ZipFile, options: Options) -> list[Page]:
    members = [
        member
        for member in archive.infolist()
        if not (member.is_dir() or member.filename.startswith("__MACOSX"))
    ]
    if not 0 < len(members) <= _MOST_MEMBERS:
        raise ValueError(f"It is an archive of {len(members):,} files. Unpack the one with data.")
    limits.TEXT_BYTES.check(sum(member.file_size for member in members))

    def load(member: zipfile.ZipInfo) -> CellGrid:
        return _read_single(_unpack(archive.open, member), options)

    return [Page(member.filename, partial(load, member), archived=True) for member in members]


def _unpack(opener: Callable[[Any], Any], packed: Any) -> bytes:
    try:
        with opener(packed) as stream:
            content = stream.read(limits.TEXT_BYTES.most + 1)
    except Exception as error:  # each method of compression has errors of its own
        raise ValueError(f"It cannot be unpacked ({error}). Download it again.") from None
    limits.TEXT_BYTES.check(len(content))
    return content
