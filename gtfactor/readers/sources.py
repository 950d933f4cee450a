"""Open what the user gives as a file: a path, an open file or buffer, or an http(s) URL."""

import io
import os
import re
import string
import time
from collections.abc import Iterable, Iterator
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from typing import IO, Any, BinaryIO
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import urlopen

from gtfactor import limits
from gtfactor.exceptions import SkippedDataWarning, warn
from gtfactor.readers.formats.detect import is_text_file, uncompressed
from gtfactor.readers.formats.text import fits_charset

Source = str | os.PathLike[str] | IO[str] | IO[bytes]

SILENT_SECONDS = 30
DOWNLOAD_SECONDS = 600

_CHUNK = 2**20
_CHARSET = re.compile(r"""charset ?= ?["']?([-\w]+)""", re.IGNORECASE)
_RANGE_FROM_START = re.compile(r"bytes 0-(\d+)/(\d+)")


def is_url(source: object) -> bool:
    """Whether a source is to be downloaded."""
    return isinstance(source, str) and source.lower().startswith(("http://", "https://"))


def source_name(source: Source) -> str:
    """Name a source in a message; of a URL, leave out the query, which may hold a key."""
    if is_url(source):
        return str(source).partition("?")[0]
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(name).name if isinstance(name, str | os.PathLike) else "the open file"


def open_source(source: Source, encoding: str | None) -> tuple[BinaryIO, str | None]:
    """Return the content, as a stream of our own to seek in and close, and any known encoding.

    `encoding` is the user's, which gives way only to that of a file opened as text.
    """
    if is_url(source):
        content, response = _download(str(source))
        return content, encoding or _declared_encoding(response, content)
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if not path.is_file():
            raise FileNotFoundError(f"There is no file {str(path)!r}. Check the path.")
        limits.FILE_BYTES.check(path.stat().st_size)
        return path.open("rb"), encoding
    if not hasattr(source, "read"):
        raise TypeError(
            f"path must be a path, an http(s) URL or an open file, not {type(source).__name__}. "
            "Wrap a file's content in io.BytesIO or io.StringIO."
        )
    is_text = isinstance(source.read(0), str)
    # What urlopen and the like return, perhaps wrapped as text, is a download still to be checked.
    opened: Any = getattr(source, "buffer", source)
    try:
        content = _in_memory(_chunks(source))
        _check_whole(opened, content)
    except (ConnectionError, EOFError, HTTPException) as error:
        raise OSError(
            f"Cannot read {source_name(source)}: it is cut off ({error}). Download it again."
        ) from error
    return content, "utf-8" if is_text else encoding or _declared_encoding(opened, content)


def _header(response: Any, name: str) -> str:
    return str(getattr(response, "headers", {}).get(name, ""))


def _check_whole(response: Any, content: io.BytesIO) -> None:
    """Refuse a download that stopped early or is one part of a file; other files pass."""
    if not hasattr(response, "headers"):
        return
    # As http.client and urllib3 count the bytes that were promised and have not come.
    if short := getattr(response, "length", None) or getattr(response, "length_remaining", None):
        raise ConnectionError(f"it stopped {short:,} bytes short")
    if getattr(response, "status", None) == HTTPStatus.PARTIAL_CONTENT:
        sent = _header(response, "Content-Range")
        span = _RANGE_FROM_START.fullmatch(sent)
        if not (span and int(span[1]) + 1 == int(span[2])):
            raise ConnectionError(f"the server sent only {sent or 'a part'}")
    if not (_header(response, "Content-Length") or _header(response, "Transfer-Encoding")):
        text = content.getvalue()
        if is_text_file(text) and text.rstrip(b"\0")[-1:] not in b"\r\n":
            warn(
                SkippedDataWarning,
                "The download stops within a line, and the server did not say how long it is, so "
                "it may be cut off. Check its last row, or save the file and give its path.",
            )


def _declared_encoding(response: Any, content: io.BytesIO) -> str | None:
    charset = _CHARSET.search(_header(response, "Content-Type"))
    if charset is None:
        return None
    text = uncompressed(content.getvalue())
    return charset[1] if is_text_file(text) and fits_charset(text, charset[1]) else None


def _in_memory(chunks: Iterable[bytes]) -> io.BytesIO:
    content = io.BytesIO()
    for chunk in chunks:
        limits.FILE_BYTES.check(content.tell() + len(chunk))
        content.write(chunk)
    content.seek(0)
    return content


def _chunks(file: IO[Any]) -> Iterator[bytes]:
    try:
        while chunk := file.read(_CHUNK):
            yield chunk.encode() if isinstance(chunk, str) else chunk
    except UnicodeError as error:
        raise ValueError(f"Its text cannot be decoded ({error}). Open it in mode 'rb'.") from None


def _arriving(response: HTTPResponse, deadline: float) -> Iterator[bytes]:
    while chunk := response.read1(_CHUNK):
        if time.monotonic() > deadline:
            raise TimeoutError(f"timed out after {DOWNLOAD_SECONDS} seconds")
        yield chunk


def _download(url: str) -> tuple[io.BytesIO, HTTPResponse]:
    deadline = time.monotonic() + DOWNLOAD_SECONDS
    # A browser's address bar shows spaces and accents, which a request must escape.
    escaped = quote(url, safe=string.punctuation)
    try:
        with urlopen(escaped, timeout=SILENT_SECONDS) as response:
            limits.FILE_BYTES.check(response.length or 0)
            content = _in_memory(_arriving(response, deadline))
            _check_whole(response, content)
            return content, response
    except (OSError, HTTPException) as error:
        if isinstance(error, HTTPError):
            error.close()
        cause = getattr(error, "reason", error)
        raise (TimeoutError if isinstance(cause, TimeoutError) else OSError)(
            f"Cannot download {source_name(url)} ({error}). Check the address, or save the file "
            "with a browser and give its path."
        ) from error
