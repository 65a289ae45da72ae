"""An IFC file, checked for damage and opened with IfcOpenShell, with the line number of each entity."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from femrs.common.files import read_text
from femrs.common.messages import InputError, MachineError, quote
from femrs.importers.import_log import ImportLog

Entity = Any  # IfcOpenShell creates its classes at run time
_MAX_MEGABYTES = 500
_MAX_BRACKET_DEPTH = 12  # IFC needs four
_MAX_MAGNITUDE = 1e30
_STRING_OR_COMMENT = re.compile(r"('[^']*'|/\*.*?(?:\*/|\Z))", re.DOTALL)
_POSSIBLE_DECIMAL_COMMA = re.compile(r"[(,]-?\d++,\d")
_END_MARK = "END-ISO-10303-21"
# This replaces the file's own header, because a damaged header makes IfcOpenShell end the process.
_SAFE_HEADER = (
    "ISO-10303-21;HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('{}'));ENDSEC;"
)
_EXPORT_AGAIN = "Export the file again."


class IfcFile:
    """An open IFC file, and the import log that refers to its lines."""

    def __init__(self, path: Path, log: ImportLog) -> None:
        try:
            import ifcopenshell
        except ImportError:
            hint = 'Run this in the folder of femrs: pip install ".[ifc]"'
            raise MachineError(f"IFC files need IfcOpenShell. {hint}") from None
        self.name = str(path)
        self.log = log
        text, non_unicode_line = read_text(path, _MAX_MEGABYTES)
        if non_unicode_line:
            note = "The file is not Unicode, and was read as Windows-1252: check names with accents"
            log.note(note, non_unicode_line)
        text, code = _normalise_text(text)

        # IfcOpenShell would read on past damage, and treat the values that are lost as unset.
        self._check_start_and_end(code)
        self._line_by_id = self._find_entity_lines(code)
        self._check_syntax(code)

        schema_name = re.search(r"FILE_SCHEMA\s*+\(\s*+\(\s*+'(\w{1,40})'", text)
        header_end = re.search(r"\bENDSEC\s*+;\s*+(?=DATA\b)", text)
        if not schema_name or not header_end:
            raise self._make_error(f"the header lacks FILE_SCHEMA, or no DATA section follows it. {_EXPORT_AGAIN}")
        ifcopenshell.get_log()  # this clears the library's log
        try:
            header = _SAFE_HEADER.format(schema_name[1].upper())
            self.file = ifcopenshell.file.from_string(header + text[header_end.end() :])
            read_ids = {entity.id() for entity in self.file}
            schema = self.file.schema
        except Exception:  # the library raises its own kinds of error, and those of its C++ core
            raise self._make_error("IfcOpenShell cannot read the file. Export it again as IFC4 or IFC2x3.") from None
        lost_ids = self._line_by_id.keys() - read_ids
        if lost_ids:
            problem = f"#{min(lost_ids)} is not an entity of {schema}. {_EXPORT_AGAIN}"
            raise self._make_error(problem, self._line_by_id[min(lost_ids)])
        self._check_for_decimal_commas(code)

    def find_all(self, kind: str) -> list[Entity]:
        """Return the entities of a type in the order of their IDs. The list is empty if the schema lacks the type."""
        try:
            return sorted(self.file.by_type(kind), key=lambda entity: entity.id())
        except RuntimeError:
            return []

    def get_line_number(self, entity: Entity) -> int:
        """Return the number of the line that defines an entity."""
        return self._line_by_id.get(entity.id(), 0)

    def log_warning(self, text: str, entity: Entity) -> None:
        """Log something that was left out, so that the results differ from those of the original model."""
        self.log.add_omission(text, self.get_line_number(entity), changes_results=True)

    def log_approximation(self, text: str, entity: Entity) -> None:
        """Log something that was imported only approximately."""
        self.log.add_approximation(text, self.get_line_number(entity))

    @contextmanager
    def report_errors_at(self, entity: Entity) -> Iterator[None]:
        """Turn an error that is raised while an entity is read into an input error that names the entity.

        IfcOpenShell does not check a file against its schema, so any attribute may be missing or of the wrong type.
        """
        try:
            with np.errstate(all="raise", under="ignore"):
                yield
        except InputError:
            raise
        except (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError):
            problem = f"{entity.is_a()} #{entity.id()}, or an entity that it refers to, has a missing or invalid value."
            raise self._make_error(f"{problem} {_EXPORT_AGAIN}", self.get_line_number(entity)) from None

    def _make_error(self, problem: str, line: int = 0) -> InputError:
        return InputError(problem, file=self.name, line=line)

    def _check_start_and_end(self, code: str) -> None:
        if "ISO-10303-21" not in code[:10_000].replace("END-ISO", ""):
            raise self._make_error("this is not an IFC file in STEP text. Export it as .ifc, without compression.")
        if _END_MARK not in code:
            problem = f"the file is cut short, or a quote is not closed: it should end in {_END_MARK}. {_EXPORT_AGAIN}"
            raise self._make_error(problem, code.rstrip().count("\n") + 1)

    def _find_entity_lines(self, code: str) -> dict[int, int]:
        """Return the line number of each entity, by its ID."""
        line_by_id = {}
        line = 1
        position = 0
        for match in re.finditer(r"#(\d{1,9})\s*=", code):
            line += code.count("\n", position, match.start())
            position = match.start()
            if int(match[1]) in line_by_id:
                raise self._make_error(f"#{match[1]} is defined twice. {_EXPORT_AGAIN}", line)
            line_by_id[int(match[1])] = line
        return line_by_id

    def _check_syntax(self, code: str) -> None:
        """Reject the first unmatched bracket, stray character or reference to a missing entity."""
        faults = _find_bracket_faults(code)
        if stray := re.search(r"[^\s -~]", code[: code.index(_END_MARK)]):
            faults.append((stray.start(), f"{quote(stray[0])} stands outside quotes and comments"))
        for reference in re.finditer(r"#(\d{0,12})", code):
            if int(reference[1] or -1) not in self._line_by_id:
                faults.append((reference.start(), f"this line refers to #{reference[1]}, which is not in the file"))
                break
        if faults:
            position, problem = min(faults)
            raise self._make_error(f"{problem}. {_EXPORT_AGAIN}", code.count("\n", 0, position) + 1)

    def _check_for_decimal_commas(self, code: str) -> None:
        """Reject a number such as 0,4. IfcOpenShell would read it as two values, and drop the entity's last value."""
        for entity_id, values in re.findall(r"#(\d{1,9})\s*=([^;=]*)", code):
            if _POSSIBLE_DECIMAL_COMMA.search(values) and _has_too_many_values(self.file.by_id(int(entity_id)), values):
                problem = f"#{entity_id} has too many values. IFC has no decimal commas: export it with decimal points."
                raise self._make_error(problem, self._line_by_id[int(entity_id)])


def _normalise_text(text: str) -> tuple[str, str]:
    """Return the text as IfcOpenShell needs it, and a copy with no strings or comments but the same line numbers."""
    text_parts = []
    code_parts = []
    for index, part in enumerate(_STRING_OR_COMMENT.split(text)):
        if index % 2 == 0:
            code = part.upper().replace("\xa0", " ")
            text_parts.append(code)
            code_parts.append(code)
        else:
            text_parts.append(_escape_non_ascii(part) if part[0] == "'" else " ")
            code_parts.append("\n" * part.count("\n"))
    return "".join(text_parts), "".join(code_parts)


def _escape_non_ascii(text: str) -> str:
    """Return a string with STEP's escapes for accented characters, which many programs write unescaped."""
    return re.sub(r"[^\x00-\x7f]+", lambda match: f"\\X2\\{match[0].encode('utf-16-be').hex().upper()}\\X0\\", text)


def _find_bracket_faults(code: str) -> list[tuple[int, str]]:
    """Return the position and description of the first unbalanced statement and of the first excessive nesting."""
    characters = np.frombuffer(code.encode("ascii", "replace"), dtype=np.uint8)
    positions = np.flatnonzero(np.isin(characters, list(b"();")))
    marks = characters[positions]
    depth = np.cumsum((marks == ord("(")).astype(int) - (marks == ord(")")))
    unbalanced = positions[(depth != 0) & (marks == ord(";"))]
    too_deep = positions[depth > _MAX_BRACKET_DEPTH]
    faults = []
    if unbalanced.size:
        faults.append((int(unbalanced[0]), "the brackets do not match"))
    if too_deep.size:
        faults.append((int(too_deep[0]), "the brackets are nested too deeply"))
    return faults


def _has_too_many_values(entity: Entity, values: str) -> bool:
    """Return whether the text of an entity has more values than its type has attributes."""
    if entity.is_a() in ("IfcCartesianPoint", "IfcDirection"):
        return values.count(",") > 2
    if re.search(r"[(,]\s*+IFC\w++\(-?\d++,", values):  # a typed value, such as IFCREAL(2,5)
        return True
    depth = separator_count = 0
    for character in values:
        if character == "(":
            depth += 1
        elif character == ")":
            depth -= 1
        elif character == "," and depth == 1:
            separator_count += 1
    return separator_count >= len(entity)


def find_products(entity: Entity) -> list[Entity]:
    """Return the products that an entity is assigned to, such as the physical member behind a structural member."""
    return [relation.RelatingProduct for relation in entity.HasAssignments if relation.is_a("IfcRelAssignsToProduct")]


def get_entity_name(entity: Entity, key: str = "Name") -> str:
    """Return the name in an entity's attribute `key`, or its ID, such as "#204", if it has none."""
    name = getattr(entity, key, None)
    return name.strip() if isinstance(name, str) and name.strip() else f"#{entity.id()}"


def read_number(value: Any) -> float:
    """Return an IFC value as a float. Anything but a finite number raises ValueError."""
    unwrapped = getattr(value, "wrappedValue", value)
    if type(unwrapped) not in (int, float) or not abs(unwrapped) < _MAX_MAGNITUDE:
        raise ValueError(unwrapped)
    return float(unwrapped)
