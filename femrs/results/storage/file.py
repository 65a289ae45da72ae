"""The results file: a zip of `results.json` and the `.npy` arrays that it names. Nothing is pickled."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from scipy import sparse

from femrs.common.files import require_file, whole_file
from femrs.common.messages import InputError
from femrs.results.storage.migrations import brought_up_to_date
from femrs.results.storage.schema import RunRecord

MOST_GIGABYTES = 64
_INDEX = "results.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, msgspec.MsgspecError, LookupError, ValueError, EOFError, RuntimeError)


def write_run(record: RunRecord, path: Path, inputs: Sequence[Path]) -> None:
    arrays: list[Any] = []

    def reference(value: Any) -> Any:
        if sparse.issparse(value):
            return {
                "shape": value.shape,
                "data": value.data,
                "indices": value.indices,
                "indptr": value.indptr,
            }
        if isinstance(value, np.generic):
            return value.item()
        arrays.append(value)
        return f"{len(arrays)}.npy"

    index = msgspec.json.encode(record, enc_hook=reference)
    with whole_file(path, inputs) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_INDEX), index)
        for number, array in enumerate(arrays, 1):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, array, allow_pickle=False)


def read_run(path: Path) -> RunRecord:
    require_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive, str(path))
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"cannot be read ({error.strerror}).", file=str(path)) from None
    except (*_DAMAGE, OSError):
        problem = "these are not femrs results, or the file is damaged. Write them with `femrs run MODEL -o FILE`."
        raise InputError(problem, file=str(path)) from None


def _read(archive: zipfile.ZipFile, file: str) -> RunRecord:
    entries = archive.infolist()
    unpacked, packed = (
        sum(entry.file_size for entry in entries),
        sum(entry.compress_size for entry in entries),
    )
    if unpacked > min(MOST_GIGABYTES * 2**30, 2**20 + 100 * packed):
        raise InputError(f"it unpacks to over {MOST_GIGABYTES} GB, or to 100 times its size.", file=file)
    index = brought_up_to_date(archive.read(_INDEX), file)

    def array(name: str) -> Any:
        with archive.open(name) as entry:
            try:
                values = np.lib.format.read_array(entry, allow_pickle=False)
            except MemoryError:
                raise InputError("an array is too large for this machine's memory.", file=file) from None
            if entry.read(1):  # its header is damaged, and the checksum is only tried at the end
                raise ValueError
            return values

    def resolve(_: Any, value: Any) -> Any:
        if isinstance(value, str):
            return array(value)
        matrix = sparse.csr_array(tuple(array(value[key]) for key in ("data", "indices", "indptr")), value["shape"])
        matrix.check_format()
        return matrix

    record = msgspec.json.decode(index, type=RunRecord, dec_hook=resolve)
    if record.operator.shape != (record.layout.size, len(record.modes[0].states)):
        raise ValueError
    return record
