"""An IFC file opened by IfcOpenShell, with the line of each entity."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from femrs.common.files import read_text
from femrs.common.messages import InputError, MachineError, quoted
from femrs.importers.import_log import Account

Entity = Any  # IfcOpenShell makes its classes at run time
_MEGABYTES = 500
_DEEPEST = 12  # brackets within brackets; IFC needs four
_TEXT_OR_COMMENT = re.compile(r"('[^']*'|/\*.*?(?:\*/|\Z))", re.DOTALL)
_WHOLE_THEN_DIGIT = re.compile(r"[(,]-?\d++,\d")
# In place of the file's own: a damaged header ends IfcOpenShell's process.
_HEADER = (
    "ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('{}'));ENDSEC;"
)
_EXPORT = "Export it again."


class Source:
    def __init__(self, path: Path, account: Account) -> None:
        try:
            import ifcopenshell
        except ImportError:
            mend = 'Run this in the folder of femrs: pip install ".[ifc]"'
            raise MachineError(f"IFC files need IfcOpenShell. {mend}") from None
        self.name, self.account = str(path), account
        text, doubtful = read_text(path, _MEGABYTES)
        if doubtful:
            account.note("The file is not Unicode, and was read as Windows-1252: check names with accents", doubtful)
        parts = _TEXT_OR_COMMENT.split(text)
        parts[0::2] = [code.upper().replace("\xa0", " ") for code in parts[0::2]]
        bare = "".join(part if k % 2 == 0 else "\n" * part.count("\n") for k, part in enumerate(parts))
        self._lines = self._checked(bare)
        parts[1::2] = [_escaped(part) if part[0] == "'" else " " for part in parts[1::2]]
        text = "".join(parts)
        named = re.search(r"FILE_SCHEMA\s*+\(\s*+\(\s*+'(\w{1,40})'", text)
        data = re.search(r"\bENDSEC\s*+;\s*+(?=DATA\b)", text)
        if not named or not data:
            raise InputError(f"its header lacks FILE_SCHEMA, or no DATA follows it. {_EXPORT}", file=self.name)
        ifcopenshell.get_log()
        try:
            self.file = ifcopenshell.file.from_string(_HEADER.format(named[1].upper()) + text[data.end() :])
            found, schema = {entity.id() for entity in self.file}, self.file.schema
        except Exception:  # the library raises its own kinds, and the C++ ones behind them
            problem = "IfcOpenShell cannot read it. Export it again as IFC4 or IFC2x3."
            raise InputError(problem, file=self.name) from None
        if lost := sorted(self._lines.keys() - found):
            problem = f"#{lost[0]} is not an entity of {schema}. {_EXPORT}"
            raise InputError(problem, file=self.name, line=self._lines[lost[0]])
        for key, values in re.findall(r"#(\d{1,9})\s*=([^;=]*)", bare):
            if _WHOLE_THEN_DIGIT.search(values) and _has_too_many(self.file.by_id(int(key)), values):
                problem = f"#{key} has too many values. IFC has no decimal commas: export it with decimal points."
                raise InputError(problem, file=self.name, line=self._lines[int(key)])

    def _checked(self, bare: str) -> dict[int, int]:
        """Each entity's line. IfcOpenShell would read on past damage, and take what is lost as left unset."""
        if "ISO-10303-21" not in bare[:10_000].replace("END-ISO", ""):
            raise InputError("this is not an IFC file in STEP text. Export it as .ifc, not zipped.", file=self.name)
        if "END-ISO-10303-21" not in bare:
            problem = f"the file is cut short, or a quote is not closed: it should end in END-ISO-10303-21. {_EXPORT}"
            raise InputError(problem, file=self.name, line=bare.rstrip().count("\n") + 1)
        lines, line, at = {}, 1, 0
        for found in re.finditer(r"#(\d{1,9})\s*=", bare):
            line, at = line + bare.count("\n", at, found.start()), found.start()
            if int(found[1]) in lines:
                raise InputError(f"#{found[1]} is defined twice. {_EXPORT}", file=self.name, line=line)
            lines[int(found[1])] = line
        codes = np.frombuffer(bare.encode("ascii", "replace"), dtype=np.uint8)
        marks = np.flatnonzero(np.isin(codes, list(b"();")))
        depth = np.cumsum((codes[marks] == ord("(")).astype(int) - (codes[marks] == ord(")")))
        damaged = [
            (int(mark), "its brackets do not match") for mark in marks[(depth != 0) & (codes[marks] == ord(";"))][:1]
        ]
        damaged += [(int(mark), "its brackets are nested too deeply") for mark in marks[depth > _DEEPEST][:1]]
        if stray := re.search(r"[^\s -~]", bare[: bare.index("END-ISO-10303-21")]):
            damaged.append((stray.start(), f"{quoted(stray[0])} stands outside quotes and comments"))
        for found in re.finditer(r"#(\d{0,12})", bare):
            if int(found[1] or -1) not in lines:
                damaged.append((found.start(), f"it refers to #{found[1]}, which is not in the file"))
                break
        if damaged:
            at, problem = min(damaged)
            raise InputError(f"{problem}. {_EXPORT}", file=self.name, line=bare.count("\n", 0, at) + 1)
        return lines

    def all(self, kind: str) -> list[Entity]:
        """In the file's order. None if its schema lacks the kind."""
        try:
            return sorted(self.file.by_type(kind), key=lambda entity: entity.id())
        except RuntimeError:
            return []

    def line(self, entity: Entity) -> int:
        return self._lines.get(entity.id(), 0)

    def lacks(self, text: str, entity: Entity) -> None:
        """Left out, so that results are not the original's."""
        self.account.left_out(text, self.line(entity), changes_results=True)

    def approximated(self, text: str, entity: Entity) -> None:
        self.account.approximated(text, self.line(entity))

    @contextmanager
    def reading(self, entity: Entity) -> Iterator[None]:
        """IfcOpenShell does not hold a file to its schema, so any attribute may be missing or of another kind."""
        try:
            with np.errstate(all="raise", under="ignore"):
                yield
        except InputError:
            raise
        except (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError):
            problem = (
                f"{entity.is_a()} #{entity.id()}, or something that it refers to, lacks a value or has a wrong one."
            )
            raise InputError(f"{problem} {_EXPORT}", file=self.name, line=self.line(entity)) from None


def _has_too_many(entity: Entity, values: str) -> bool:
    """IfcOpenShell would drop the last, and read 0,4 as two numbers."""
    if entity.is_a() in ("IfcCartesianPoint", "IfcDirection"):
        return values.count(",") > 2
    if re.search(r"[(,]\s*+IFC\w++\(-?\d++,", values):
        return True
    depths = accumulate((mark == "(") - (mark == ")") for mark in values)
    return sum(mark == "," and depth == 1 for mark, depth in zip(values, depths, strict=True)) >= len(entity)


def products_of(entity: Entity) -> list[Entity]:
    """Those that it is assigned to: for a structural member, the physical one that it stands for."""
    return [one.RelatingProduct for one in entity.HasAssignments if one.is_a("IfcRelAssignsToProduct")]


def label(entity: Entity, key: str = "Name") -> str:
    name = getattr(entity, key, None)
    return name.strip() if isinstance(name, str) and name.strip() else f"#{entity.id()}"


def number(value: Any) -> float:
    plain = getattr(value, "wrappedValue", value)
    if type(plain) not in (int, float) or not abs(plain) < 1e30:
        raise ValueError(plain)
    return float(plain)


def _escaped(text: str) -> str:
    """Many programs write accents as they are, where STEP asks for escapes."""
    return re.sub(r"[^\x00-\x7f]+", lambda found: f"\\X2\\{found[0].encode('utf-16-be').hex().upper()}\\X0\\", text)
