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
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from relin_opt.process import Error, replace_file

VERSION = 1
DIGEST_BYTES = 32
Header = dict[str, Any]
PathLike = str | os.PathLike[str]


def write(path: PathLike, header: Header, parts: Sequence[bytes], is_secret: bool = False) -> None:
    head = f"relin-opt {VERSION}\n{json.dumps({**header, 'sizes': list(map(len, parts))})}\n".encode()
    digest = hashlib.sha256(head)
    for part in parts:
        digest.update(part)
    try:
        replace_file(Path(path), [head, *parts, digest.digest()], 0o600 if is_secret else 0o666)
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror}") from error


def read(path: PathLike) -> tuple[Header, list[bytes]]:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise Error(f"cannot read {path}: {error.strerror}") from error
    found = re.match(rb"relin-opt (\d{1,9})\n", content)
    if found is None and not b"relin-opt 1".startswith(content):
        raise Error(f"{path} holds no keys, query or answer of relin-opt: give `load` a file that `save` wrote")
    if found and int(found[1]) > VERSION:
        raise Error(f"{path} has format version {int(found[1])}, and this release reads {VERSION}: upgrade relin-opt")
    body = memoryview(content)[:-DIGEST_BYTES]
    if found is None or hashlib.sha256(body).digest() != content[-DIGEST_BYTES:]:
        raise Error(f"{path} is cut short or damaged: copy it again")
    start = content.index(b"\n", found.end()) + 1
    header, parts = json.loads(content[found.end() : start]), []
    for size in header.pop("sizes"):
        parts.append(content[start : start + size])
        start += size
    return header, parts
