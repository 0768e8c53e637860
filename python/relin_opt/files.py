"""The files that hold plans, keys and ciphertexts: binary parts, under a small header.

relin-opt 1\\n                          the format's version
{"kind": …, "sizes": […], …}\\n         JSON
the parts, one after another
the SHA-256 of all before it           so that no library ever reads a damaged file
"""

import contextlib
import hashlib
import io
import json
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO, TypeGuard, cast

from relin_opt.process import Error, replace_file

VERSION = 1
FIRST_LINE = f"relin-opt {VERSION}\n".encode()
LONGEST_FIRST_LINE = 32
# The header holds the arguments that are not secret. This is room for 40 of the largest.
LONGEST_HEADER = 64 << 20
DIGEST_BYTES = 32
CHUNK_BYTES = 1 << 20
Header = dict[str, Any]
# A path, or a file object that is open in binary mode.
File = str | os.PathLike[str] | BinaryIO


def is_path(file: object) -> TypeGuard[str | os.PathLike[str]]:
    return isinstance(file, str | os.PathLike)


def name_of(file: File) -> str:
    """For messages."""
    return os.fspath(file) if is_path(file) else str(getattr(file, "name", "this file object"))


def opened(file: File, method: str) -> BinaryIO:
    if isinstance(file, io.TextIOBase) or not hasattr(file, method):
        kind = type(file).__name__
        raise Error(f"expected a path or a binary file object, but got a `{kind}`; wrap bytes in `io.BytesIO`")
    return cast(BinaryIO, file)


def write(file: File, header: Header, parts: Sequence[bytes], is_secret: bool = False) -> None:
    head = FIRST_LINE + f"{json.dumps({**header, 'sizes': list(map(len, parts))})}\n".encode()
    digest = hashlib.sha256(head)
    for part in parts:
        digest.update(part)
    write_pieces(file, [head, *parts, digest.digest()], is_secret)


def write_pieces(file: File, pieces: Sequence[bytes], is_secret: bool = False) -> None:
    try:
        if is_path(file):
            replace_file(Path(file), pieces, 0o600 if is_secret else 0o666)
            return
        stream = opened(file, "write")
        for piece in (memoryview(piece) for piece in pieces):
            # A file with no buffer may take only a part.
            while piece:
                piece = piece[stream.write(piece) or len(piece) :]
    except (OSError, ValueError) as error:
        raise Error(f"cannot write {name_of(file)}: {getattr(error, 'strerror', None) or error}") from error


def read(file: File) -> tuple[Header, list[bytes]]:
    """Nothing large is held in memory until the file has proved to be whole. A file object may have more after it."""
    name = name_of(file)
    try:
        with open(file, "rb") if is_path(file) else contextlib.nullcontext(opened(file, "readline")) as stream:
            check_version(stream.readline(LONGEST_FIRST_LINE), name)
            saved = read_parts(stream, stream.readline(LONGEST_HEADER), name)
            if is_path(file) and stream.read(1):
                raise damaged(name)
            return saved
    except (OSError, ValueError) as error:
        raise Error(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from error
    except MemoryError as error:
        raise Error(f"cannot read {name}: it does not fit in memory") from error


def damaged(path: str) -> Error:
    return Error(f"{path} is cut short or damaged: copy it again")


def too_new(path: str, version: int, known: int) -> Error:
    return Error(f"{path} has format version {version}, and this release reads {known}: upgrade relin-opt")


def check_version(line: bytes, path: str) -> None:
    found = re.fullmatch(rb"relin-opt (\d{1,9})\n", line)
    if found is None and not FIRST_LINE.startswith(line):
        raise Error(
            f"{path} holds no keys, interface, plan, query or answer of relin-opt: give `load` a file that `save` wrote"
        )
    if found and int(found[1]) > VERSION:
        raise too_new(path, int(found[1]), VERSION)
    if line != FIRST_LINE:
        raise damaged(path)


def read_parts(file: BinaryIO, line: bytes, path: str) -> tuple[Header, list[bytes]]:
    """The file is at the end of its header, which is `line`."""
    try:
        header = json.loads(line)
        sizes = list(header.pop("sizes"))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise damaged(path) from error
    if not all(isinstance(size, int) and size >= 0 for size in sizes):
        raise damaged(path)
    left = sum(sizes)
    if file.seekable():
        here = file.tell()
        if file.seek(0, os.SEEK_END) < here + left + DIGEST_BYTES:
            raise damaged(path)
        file.seek(here)
    digest = hashlib.sha256(FIRST_LINE + line)
    with tempfile.SpooledTemporaryFile(CHUNK_BYTES) as copy:
        # A pipe can be read only once.
        source, start = (file, file.tell()) if file.seekable() else (copy, 0)
        while chunk := file.read(min(left, CHUNK_BYTES)):
            left -= len(chunk)
            digest.update(chunk)
            if source is copy:
                copy.write(chunk)
        stated = b""
        while len(stated) < DIGEST_BYTES and (chunk := file.read(DIGEST_BYTES - len(stated))):
            stated += chunk
        if stated != digest.digest():
            raise damaged(path)
        source.seek(start)
        parts = [source.read(size) for size in sizes]
        # To the end of what was saved.
        source.read(DIGEST_BYTES)
        return header, parts
