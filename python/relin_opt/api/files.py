"""The files that hold keys and ciphertexts: the libraries' own bytes, under a small header.

relin-opt 1\\n                          the format's version
{"kind": …, "sizes": […], …}\\n         JSON
the parts, one after another
the SHA-256 of all before it           so that no library ever reads a damaged file
"""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

from relin_opt.process import Error, replace_file

VERSION = 1
FIRST_LINE = f"relin-opt {VERSION}\n".encode()
LONGEST_FIRST_LINE = 32
# The header holds the arguments that are not secret. This is room for 40 of the largest.
LONGEST_HEADER = 64 << 20
DIGEST_BYTES = 32
CHUNK_BYTES = 1 << 20
Header = dict[str, Any]
PathLike = str | os.PathLike[str]


def write(path: PathLike, header: Header, parts: Sequence[bytes], is_secret: bool = False) -> None:
    head = FIRST_LINE + f"{json.dumps({**header, 'sizes': list(map(len, parts))})}\n".encode()
    digest = hashlib.sha256(head)
    for part in parts:
        digest.update(part)
    try:
        replace_file(Path(path), [head, *parts, digest.digest()], 0o600 if is_secret else 0o666)
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror}") from error


def read(path: PathLike) -> tuple[Header, list[bytes]]:
    """Nothing large is held in memory until the file has proved to be whole."""
    try:
        with open(path, "rb") as file:
            check_version(file.readline(LONGEST_FIRST_LINE), path)
            line = file.readline(LONGEST_HEADER)
            return read_parts(file, line, path)
    except OSError as error:
        raise Error(f"cannot read {path}: {error.strerror}") from error
    except MemoryError as error:
        raise Error(f"cannot read {path}: it does not fit in memory") from error


def damaged(path: PathLike) -> Error:
    return Error(f"{path} is cut short or damaged: copy it again")


def check_version(line: bytes, path: PathLike) -> None:
    found = re.fullmatch(rb"relin-opt (\d{1,9})\n", line)
    if found is None and not FIRST_LINE.startswith(line):
        raise Error(f"{path} holds no keys, query or answer of relin-opt: give `load` a file that `save` wrote")
    if found and int(found[1]) > VERSION:
        raise Error(f"{path} has format version {int(found[1])}, and this release reads {VERSION}: upgrade relin-opt")
    if line != FIRST_LINE:
        raise damaged(path)


def read_parts(file: BinaryIO, line: bytes, path: PathLike) -> tuple[Header, list[bytes]]:
    """The file is at the end of its header, which is `line`."""
    try:
        header = json.loads(line)
        sizes = list(header.pop("sizes"))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise damaged(path) from error
    if not all(isinstance(size, int) and size >= 0 for size in sizes):
        raise damaged(path)
    left = sum(sizes)
    if file.seekable() and os.fstat(file.fileno()).st_size != file.tell() + left + DIGEST_BYTES:
        raise damaged(path)
    digest = hashlib.sha256(FIRST_LINE + line)
    with tempfile.SpooledTemporaryFile(CHUNK_BYTES) as copy:
        # A pipe can be read only once.
        source, start = (file, file.tell()) if file.seekable() else (copy, 0)
        while chunk := file.read(min(left, CHUNK_BYTES)):
            left -= len(chunk)
            digest.update(chunk)
            if source is copy:
                copy.write(chunk)
        if file.read(DIGEST_BYTES + 1) != digest.digest():
            raise damaged(path)
        source.seek(start)
        return header, [source.read(size) for size in sizes]
