"""Reading text in any usual encoding, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from femrs.common.messages import InputError, MachineError, escape_controls

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
DISK_FULL_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def read_text(path: Path, megabytes: int) -> tuple[str, int]:
    """Return a file's text, and the number of its first line that is not valid Unicode, or 0 if there is none.

    A file with such a line is read as Windows-1252. A file larger than `megabytes` is rejected.
    """
    raw = read_bytes(path, megabytes)
    encoding = _detect_encoding(raw)
    non_unicode_line = 0
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError("the text is damaged or truncated. Save it again as UTF-8.", file=str(path)) from None
        non_unicode_line = raw.count(b"\n", 0, error.start) + 1
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="backslashreplace")
    if "\0" in text:
        raise InputError("this is a binary file, not text. Save it as UTF-8 text.", file=str(path))
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n"), non_unicode_line


def require_file(path: Path) -> None:
    """Raise InputError unless `path` is an existing file."""
    if not os.path.isfile(path):
        problem = "this is not a file" if os.path.exists(path) else "there is no such file"
        raise InputError(f"{problem}. Check the path.", file=str(path))


def read_bytes(path: Path, megabytes: int) -> bytes:
    require_file(path)
    try:
        if path.stat().st_size > megabytes * 2**20:
            raise InputError(f"the file is over the limit of {megabytes} MB.", file=str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"the file cannot be read ({error.strerror}).", file=str(path)) from None


def _detect_encoding(raw: bytes) -> str:
    """Return the encoding that the byte-order mark or the pattern of zero bytes indicates, or else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-32 without a byte-order mark: the top two of every four bytes are nearly always zero.
    for encoding, top, below in (("utf-32-le", 3, 2), ("utf-32-be", 0, 1)):
        if len(raw) >= 4 and not any(raw[top:400:4]) and raw[below:400:4].count(0) > min(len(raw), 400) / 8:
            return encoding
    # UTF-16 without a byte-order mark: every other byte of Latin text is zero.
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if max(even, odd) > min(len(raw), 400) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Reject an output that cannot be written or that would replace an input, before any work is done."""
    if not os.path.isdir(path.parent):
        raise InputError("its folder does not exist. Create it, or choose another path.", file=str(path))
    if not os.access(path.parent, os.W_OK):
        raise InputError("its folder cannot be written to. Choose another path.", file=str(path))
    if not os.path.exists(path):
        return
    if not path.is_file():
        raise InputError("this is not a file. Give a file's name.", file=str(path))
    if any(os.path.exists(source) and path.samefile(source) for source in inputs):
        raise InputError("this is an input, and inputs are never altered. Choose another name.", file=str(path))
    if not os.access(path, os.W_OK):
        raise InputError("this file is read-only, so it is not replaced. Choose another name.", file=str(path))


def make_write_error(path: Path, error: OSError) -> InputError | MachineError:
    """Return the error to raise for a failed write. A full disk is a fault of the machine, not of the input."""
    problem = f"the file cannot be written ({error.strerror})."
    if error.errno in DISK_FULL_ERRORS:
        return MachineError(
            f"{escape_controls(str(path))}: {problem} Any earlier file is kept. Free some disk space, and try again."
        )
    return InputError(problem, file=str(path))


@contextmanager
def write_atomically(path: Path, inputs: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """Open a temporary file beside `path` for writing, and move it into place once it is complete."""
    check_output(path, inputs)
    partial = path.with_name(f".femrs-{os.urandom(6).hex()}.part")
    try:
        with partial.open("xb") as stream:
            with suppress(OSError):  # there is no old file, or the disk keeps no permissions
                partial.chmod(path.stat().st_mode)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise make_write_error(path, error) from None
    finally:
        if partial.exists():
            partial.unlink()
