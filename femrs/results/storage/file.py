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

from femrs.common.files import require_file, write_atomically
from femrs.common.messages import InputError
from femrs.results.storage.migrations import migrate
from femrs.results.storage.schema import RunData

MAX_GIGABYTES = 64
_MAX_COMPRESSION = 100  # the unpacked size over the packed size
_INDEX_NAME = "results.json"
_DAMAGED_FILE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    msgspec.MsgspecError,
    LookupError,
    ValueError,
    EOFError,
    RuntimeError,
    OSError,
)


def write_run(run: RunData, path: Path, inputs: Sequence[Path]) -> None:
    """Write a results file, unless `path` is one of the model's `inputs`."""
    arrays: list[Any] = []

    def encode_array(value: Any) -> Any:
        """Return the JSON form of a NumPy or SciPy value. An array is replaced by its name in the zip."""
        if sparse.issparse(value):
            return {"shape": value.shape, "data": value.data, "indices": value.indices, "indptr": value.indptr}
        if isinstance(value, np.generic):
            return value.item()
        arrays.append(value)
        return f"{len(arrays)}.npy"

    index = msgspec.json.encode(run, enc_hook=encode_array)
    with write_atomically(path, inputs) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_INDEX_NAME), index)
        for number, array in enumerate(arrays, 1):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, array, allow_pickle=False)


def read_run(path: Path) -> RunData:
    """Read a results file. Any fault in it raises InputError."""
    require_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            return _read_archive(archive, str(path))
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"the file cannot be read ({error.strerror}).", file=str(path)) from None
    except _DAMAGED_FILE_ERRORS:
        problem = "these are not femrs results, or the file is damaged. Write them with `femrs run MODEL -o FILE`."
        raise InputError(problem, file=str(path)) from None


def _read_archive(archive: zipfile.ZipFile, file: str) -> RunData:
    unpacked_size = sum(entry.file_size for entry in archive.infolist())
    packed_size = sum(entry.compress_size for entry in archive.infolist())
    if unpacked_size > min(MAX_GIGABYTES * 2**30, 2**20 + _MAX_COMPRESSION * packed_size):
        problem = f"the file unpacks to over {MAX_GIGABYTES} GB, or to {_MAX_COMPRESSION} times its size."
        raise InputError(problem, file=file)
    index = migrate(archive.read(_INDEX_NAME), file)

    def read_array(name: str) -> Any:
        with archive.open(name) as entry:
            try:
                values = np.lib.format.read_array(entry, allow_pickle=False)
            except MemoryError:
                raise InputError("an array is too large for this machine's memory.", file=file) from None
            # The zip's checksum is verified only at the end of an entry, which a damaged header may stop short of.
            if entry.read(1):
                raise ValueError("an array is longer than its header states")
            return values

    def decode_array(_type: Any, value: Any) -> Any:
        if isinstance(value, str):
            return read_array(value)
        parts = tuple(read_array(value[key]) for key in ("data", "indices", "indptr"))
        matrix = sparse.csr_array(parts, value["shape"])
        matrix.check_format()
        return matrix

    run = msgspec.json.decode(index, type=RunData, dec_hook=decode_array)
    if run.operator.shape != (run.layout.size, len(run.modes[0].states)):
        raise ValueError("the operator does not match the layout and the modes")
    return run
