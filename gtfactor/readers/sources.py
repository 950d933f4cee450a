"""Open what the user gives as a file: a path, an open file or buffer, or an http(s) URL."""

import io
import os
import string
import time
from collections.abc import Iterable, Iterator
from http.client import HTTPException
from pathlib import Path
from typing import IO, Any, BinaryIO
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import urlopen

from gtfactor import limits

Source = str | os.PathLike[str] | IO[str] | IO[bytes]

SILENT_SECONDS = 30
DOWNLOAD_SECONDS = 600

_CHUNK = 2**20


def is_url(source: object) -> bool:
    """Whether a source is to be downloaded."""
    return isinstance(source, str) and source.lower().startswith(("http://", "https://"))


def source_name(source: Source) -> str:
    """Name a source in a message; of a URL, leave out the query, which may hold a key."""
    if is_url(source):
        return str(source).partition("?")[0]
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return Path(name).name if isinstance(name, str | os.PathLike) else "the open file"


def open_source(source: Source) -> tuple[BinaryIO, str | None]:
    """Return the content, as a stream of our own to seek in and close, and any known encoding."""
    if is_url(source):
        return _in_memory(_download(str(source))), None
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if not path.is_file():
            raise FileNotFoundError(f"There is no file {str(path)!r}. Check the path.")
        limits.FILE_BYTES.check(path.stat().st_size)
        return path.open("rb"), None
    if not hasattr(source, "read"):
        raise TypeError(
            f"path must be a path, an http(s) URL or an open file, not {type(source).__name__}. "
            "Wrap a file's content in io.BytesIO or io.StringIO."
        )
    is_text = isinstance(source.read(0), str)
    return _in_memory(_chunks(source)), "utf-8" if is_text else None


def _in_memory(chunks: Iterable[bytes]) -> BinaryIO:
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


def _download(url: str) -> Iterator[bytes]:
    deadline = time.monotonic() + DOWNLOAD_SECONDS
    # A browser's address bar shows spaces and accents, which a request must escape.
    escaped = quote(url, safe=string.punctuation)
    try:
        with urlopen(escaped, timeout=SILENT_SECONDS) as response:
            limits.FILE_BYTES.check(response.length or 0)
            while chunk := response.read1(_CHUNK):
                if time.monotonic() > deadline:
                    raise TimeoutError(f"timed out after {DOWNLOAD_SECONDS} seconds")
                yield chunk
            if response.length:
                raise ConnectionError(f"it stopped {response.length:,} bytes short")
    except (OSError, HTTPException) as error:
        if isinstance(error, HTTPError):
            error.close()
        cause = getattr(error, "reason", error)
        raise (TimeoutError if isinstance(cause, TimeoutError) else OSError)(
            f"Cannot download {source_name(url)} ({error}). Check the address, or save the file "
            "with a browser and give its path."
        ) from error
