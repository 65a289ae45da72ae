"""The checkpoint file of a sweep: one line of JSON that describes the sweep, then one for each finished variant."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable
from pathlib import Path

import msgspec

from femrs.common.files import check_output, write_atomically
from femrs.common.messages import InputError, MachineError, escape_controls, format_list
from femrs.studies.job import VariantOutcome
from femrs.studies.mode_tracking import ReferenceModes

_SIGNATURE = b'{"femrs_sweep":'
_RESTART_HINT = "Add --restart to discard the saved results, or choose another --output."
# Seconds between flushes to disk. Each line reaches the operating system at once, so this only guards against a power
# failure.
_SYNC_INTERVAL = 1.0


class CheckpointHeader(msgspec.Struct):
    """The first line of a checkpoint file. The field names are part of the file's format."""

    femrs_sweep: str  # the version of femrs
    model: str  # a digest of the model's tables
    files: list[tuple[str, str]]  # the name and the digest of each file that the model reads
    asked: list[str]  # the results that the user chose; empty for the default ones
    picks: list[str]  # the results that each variant's line holds
    reference: ReferenceModes | None
    seconds: float  # the run time of the model as written
    memory: int  # the bytes that the process used after that run
    warnings: list[str]  # of that run; `Sweep.warnings` adds their label


class Checkpoint:
    """A checkpoint file, from which an interrupted sweep resumes.

    `head` and `outcomes` hold what the file has so far. With `restart`, the file's contents are ignored and replaced.
    """

    def __init__(self, path: Path, inputs: Iterable[Path], restart: bool) -> None:
        check_output(path, inputs)
        self.path = path
        self.head: CheckpointHeader | None = None
        self.outcomes: dict[str, VariantOutcome] = {}
        self._complete_size = 0  # the bytes of the complete lines that were there when writing began
        self._last_sync = 0.0
        self._descriptor: int | None = None
        if os.path.exists(path) and path.stat().st_size:
            self._read(restart)

    def _read(self, restart: bool) -> None:
        with self.path.open("rb") as stream:
            if stream.read(len(_SIGNATURE)) != _SIGNATURE:
                problem = "this is not a sweep's checkpoint file, so it is not overwritten. Choose another --output."
                raise InputError(problem, file=str(self.path))
            if restart:
                return
            stream.seek(0)
            for number, line in enumerate(stream, 1):
                if not line.endswith(b"\n"):  # the sweep was stopped while it wrote this line
                    break
                try:
                    self._read_line(line)
                except (ValueError, msgspec.MsgspecError, RecursionError):
                    problem = f"the checkpoint file is damaged. {_RESTART_HINT}"
                    raise InputError(problem, file=str(self.path), line=number) from None
                self._complete_size += len(line)

    def _read_line(self, line: bytes) -> None:
        if self.head is None:
            self.head = msgspec.json.decode(line, type=CheckpointHeader)
        elif line.strip():
            outcome = msgspec.json.decode(line, type=VariantOutcome)
            if not outcome.error and len(outcome.values) != len(self.head.picks):
                raise ValueError("wrong number of results")
            self.outcomes[outcome.key] = outcome

    def check_same_sweep(
        self, version: str, model: str, files: list[tuple[str, str]], requested: list[str], required: list[str]
    ) -> None:
        """Raise an InputError if the file is from a different sweep, whose rows must not be mixed with this one's."""
        head = self.head
        assert head
        if head.femrs_sweep != version:
            problem = f"this sweep was started with femrs {head.femrs_sweep}, but this is femrs {version}."
        elif head.asked != requested or not set(required) <= set(head.picks):
            problem = f"this sweep was started with other results: {format_list(head.picks, 12)}."
        elif head.model != model:
            problem = "the model, or a value from --set, has changed since this sweep began."
        elif head.files != files:
            changed = format_list(name for name, digest in files if (name, digest) not in head.files)
            problem = f"a file that the model reads has changed since this sweep began: {changed}."
        else:
            return
        raise InputError(f"{problem} {_RESTART_HINT}", file=str(self.path))

    def begin(self, head: CheckpointHeader) -> None:
        """Replace the file with one that holds only this first line."""
        line = msgspec.json.encode(head) + b"\n"
        with write_atomically(self.path) as stream:
            stream.write(line)
        self.head = head
        self._complete_size = len(line)

    def add(self, outcome: VariantOutcome) -> None:
        """Keep a variant's outcome, and save it unless the variant should be run again on resuming."""
        if outcome.is_final:
            try:
                self._append(memoryview(msgspec.json.encode(outcome) + b"\n"))
            except OSError as error:
                raise MachineError(
                    f"{escape_controls(str(self.path))}: cannot be written ({error.strerror}). The results so far are "
                    "saved. Free some space, and run the same command to resume."
                ) from None
        self.outcomes[outcome.key] = outcome

    def _append(self, line: memoryview) -> None:
        if self._descriptor is None:
            self._descriptor = os.open(self.path, os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0))
            os.ftruncate(self._descriptor, self._complete_size)
        while line:
            line = line[os.write(self._descriptor, line) :]
        if time.monotonic() > self._last_sync + _SYNC_INTERVAL:
            os.fsync(self._descriptor)
            self._last_sync = time.monotonic()

    def close(self) -> None:
        """Close the file."""
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
