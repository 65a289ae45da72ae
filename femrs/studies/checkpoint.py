"""A sweep's results as they arrive: a line of JSON for what the sweep is, then one for each variant."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable
from pathlib import Path

import msgspec

from femrs.common.files import check_output, whole_file
from femrs.common.messages import InputError, MachineError, listed, printable
from femrs.studies.job import Outcome
from femrs.studies.mode_tracking import Reference

_LEAD = b'{"femrs_sweep":'
_AFRESH = "Add --restart to discard what it holds, or choose another --output."
_SYNC_EVERY = 1.0  # seconds. Each line leaves the process at once; this only guards against a cut of power.


class Head(msgspec.Struct):
    femrs_sweep: str  # the version
    model: str  # a digest of its tables
    files: list[tuple[str, str]]  # the name and the digest of each that it reads
    asked: list[str]  # the results that the user chose; none for the usual ones
    picks: list[str]
    reference: Reference | None
    seconds: float  # that the model as written took
    memory: int  # in bytes
    warnings: list[str]  # of the model as written


class Journal:
    def __init__(self, path: Path, inputs: Iterable[Path], restart: bool) -> None:
        check_output(path, inputs)
        self.path = path
        self.head: Head | None = None
        self.outcomes: dict[str, Outcome] = {}
        self._whole, self._synced, self._file = 0, 0.0, -1
        if os.path.exists(path) and path.stat().st_size:
            self._read(restart)

    def _read(self, restart: bool) -> None:
        with self.path.open("rb") as stream:
            if stream.read(len(_LEAD)) != _LEAD:
                raise InputError(
                    "this is no sweep's journal, and is kept. Choose another --output.", file=str(self.path)
                )
            stream.seek(0)
            for number, line in enumerate(() if restart else stream, 1):
                if not line.endswith(b"\n"):  # cut short as it was being written
                    break
                try:
                    if number == 1:
                        self.head = msgspec.json.decode(line, type=Head)
                    elif line.strip():
                        outcome = msgspec.json.decode(line, type=Outcome)
                        if self.head and not outcome.error and len(outcome.values) != len(self.head.picks):
                            raise ValueError
                        self.outcomes[outcome.key] = outcome
                except (ValueError, msgspec.MsgspecError, RecursionError):
                    raise InputError(f"it is damaged. {_AFRESH}", file=str(self.path), line=number) from None
                self._whole += len(line)

    def require_same(
        self, version: str, model: str, files: list[tuple[str, str]], asked: list[str], needed: list[str]
    ) -> None:
        """Rows of two different studies must never share a table."""
        assert self.head
        if self.head.femrs_sweep != version:
            problem = f"it was begun by femrs {self.head.femrs_sweep}, and this is {version}."
        elif self.head.asked != asked or not set(needed) <= set(self.head.picks):
            problem = f"it was begun with other results: {listed(self.head.picks, 12)}."
        elif self.head.model != model:
            problem = "the model, or what --set gives it, has changed since this sweep began."
        elif self.head.files != files:
            changed = listed(name for name, digest in files if (name, digest) not in self.head.files)
            problem = f"a file that the model reads has changed since this sweep began: {changed}."
        else:
            return
        raise InputError(f"{problem} {_AFRESH}", file=str(self.path))

    def begin(self, head: Head) -> None:
        line = msgspec.json.encode(head) + b"\n"
        with whole_file(self.path) as stream:
            stream.write(line)
        self.head, self._whole = head, len(line)

    def add(self, outcome: Outcome) -> None:
        if outcome.is_final:
            try:
                self._append(memoryview(msgspec.json.encode(outcome) + b"\n"))
            except OSError as error:
                raise MachineError(
                    f"{printable(str(self.path))}: cannot be written ({error.strerror}). The results so far are "
                    "saved. Make room, and run the same command to go on."
                ) from None
        self.outcomes[outcome.key] = outcome

    def _append(self, line: memoryview) -> None:
        if self._file < 0:
            self._file = os.open(self.path, os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0))
            os.ftruncate(self._file, self._whole)
        while line:
            line = line[os.write(self._file, line) :]
        if time.monotonic() > self._synced + _SYNC_EVERY:
            os.fsync(self._file)
            self._synced = time.monotonic()

    def close(self) -> None:
        if self._file >= 0:
            os.close(self._file)
            self._file = -1
