"""Modal, static and spectrum cases, P-delta and combinations."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path

from femrs.common.messages import listed, quoted
from femrs.importers.csi import Tables
from femrs.importers.csi.cases import Excitation, Function, SpectrumCase, add_spectrum_cases, function_in, set_p_delta
from femrs.importers.csi.mass_source import gravity_of
from femrs.importers.etabs.patterns import defined_patterns
from femrs.importers.etabs.records import Record, Records, key
from femrs.importers.import_log import Account
from femrs.inputs.schema.core import MOST_MODES

Terms = dict[tuple[str, str], float]  # factors on ("loads" or "responses", its name)
_DEEPEST = 50  # combinations within combinations
# Keywords of a case that are read line by line, or that change no result.
_HARMLESS = re.compile(
    r"ACCEL|FUNC|SF|ANG|LOADPAT|DESIGN.*|NOTES|GUID|MINMODES|EIGENTOL|.*AUTOSHIFT.*|LOADTYPE|LOADNAME|.*MAXCYCLES"
    r"|.*TARGET.*"
)


class Cases:
    def __init__(self, records: Records, tables: Tables, folder: Path, account: Account) -> None:
        self.records, self.tables, self.folder, self.account = records, tables, folder, account
        self.patterns = {name: record.name() for name, record in defined_patterns(records).items()}
        self.cases = {name: one for name, one in records.table("LOADCASE").items() if "SELFWEIGHT" not in one}
        records.rows("LOADCASE", "RSCASE", "FUNCTION", "COMBO")  # none is listed as unknown
        self._empty = [name for name, case in tables["loads"].items() if not case]
        for name in self._empty:
            del tables["loads"][name]
        if self._empty:
            account.note(f"Load patterns with no loads are dropped: {listed(self._empty)}")
        self._terms: dict[str, Terms | None] = {}  # of the cases; None where one was left out
        self._modal = ""  # the key of the modal case that is kept
        self._combined: dict[str, Terms | None] = {}

    def add_all(self) -> None:
        self._modes()
        self._p_delta()
        self._spectra()
        self._static()
        for name, record in self.records.table("COMBO").items():
            self._write(record, self._combination(name, record, 0))

    def _of_type(self, start: str) -> list[Record]:
        return [case for case in self.cases.values() if case.word("TYPE").startswith(start)]

    def _modes(self) -> None:
        used = {key(case.text("MODALCASE", "")) for case in self._of_type("RESPONSE")}
        modal = sorted(self._of_type("MODAL"), key=lambda case: key(case.name()) not in used)
        modal += [self.records.only("DYNAMICS")] * bool(self.records.rows("DYNAMICS"))
        for case in modal[1:]:
            self.account.left_out(f"Modal cases but {quoted(modal[0].name())}", case.line, changes_results=False)
        for case in modal[:1]:
            self._modal = key(*case.names)
            count = int(case.amount(case.either("MAXMODES", "MODES"), 12.0))
            self.tables["analysis"]["modes"] = min(count, MOST_MODES) * bool(self.tables["masses"])
            if "RITZ" in case.word(case.either("MODETYPE", "TYPE")):
                self.account.approximated("Ritz vectors are replaced by as many natural modes", case.line)
            if any([case.number("EIGENSHIFTFREQ", 0.0), case.number("EIGENCUTOFF", 0.0)]):
                self.account.left_out(
                    "The frequency shift and cut-off of the modal case", case.line, changes_results=True
                )
            if _follows_another(case):
                text = "The stiffness at the end of a nonlinear case, from which the modes start"
                self.account.left_out(text, case.line, changes_results=True)
            if case.kind == "LOADCASE":
                case.list_unread(_HARMLESS, self.account)

    def _p_delta(self) -> None:
        record = self.records.only("PDELTA")
        if (method := record.word("METHOD", "NONE")) == "NONE":
            return
        if method == "ITERATIVE":
            factors: dict[str, float] = defaultdict(float)
            for row in self.records.rows("PDELTA"):
                if "LOAD" in row and self._load(row, row.text("LOAD")) != {}:
                    factors[row.find(row.text("LOAD"), self.patterns, "load pattern")] += row.number("FACTOR")
            set_p_delta(self.tables, factors, self.account, record.line)
        elif method.replace("-", "") != "NONITERATIVE":
            raise record.refusal("its METHOD must be NONE, NONITERATIVE or ITERATIVE.")
        elif (floors := self.tables["diaphragms"].values()) and all(floor["rigid"] for floor in floors):
            self.tables["analysis"]["p_delta"] = "mass"
        else:
            name, gravity = "weight of the mass", gravity_of(self.tables)
            weights = {node: {"fz": -gravity * m["ux"]} for node, m in self.tables["masses"].items() if "ux" in m}
            self.tables["loads"][name] = {"nodes": weights}
            set_p_delta(self.tables, {name: 1.0}, self.account, record.line)
            self.account.approximated(f'P-delta from the mass is that of a load case, "{name}"', record.line)

    def _spectra(self) -> None:
        cases = []
        for record in [*self._of_type("RESPONSE"), *self.records.table("RSCASE").values()]:
            if not self.tables["masses"] or self.tables["analysis"].get("modes") == 0:
                self.account.left_out("Spectrum cases, as there are no modes", record.line, changes_results=False)
                continue
            rows = self.records.named(record.kind, record.name())
            angle = next((row.number("ANG") for row in rows if "ANG" in row and "ACCEL" not in row), 0.0)
            if record.kind == "RSCASE":
                loads = [
                    Excitation(f"U{axis}", record.text(f"FUNC{axis}"), record.number(f"SF{axis}", 1.0), angle)
                    for axis in "123"
                    if f"FUNC{axis}" in record
                ]
            else:
                loads = [
                    Excitation(row.word("ACCEL"), row.text("FUNC"), row.number("SF", 1.0), row.number("ANG", angle))
                    for row in rows
                    if "ACCEL" in row
                ]
            damping = record.word("MODALDAMPTYPE", "CONSTANT")
            if damping not in ("CONSTANT", "NONE") or record.yes("INCLUDERIGIDRESPONSE"):
                text = f"Spectrum case {quoted(record.name())}: its damping varies, or it has a rigid response"
                self.account.left_out(text, record.line, changes_results=False)
                continue
            if key(record.text("MODALCASE", self._modal)) != self._modal and self._modal:
                text = f"Spectrum case {quoted(record.name())}: it uses a second modal case"
                self.account.left_out(text, record.line, changes_results=False)
                continue
            for name in record.fields:
                if "OVER" in name and name in record:
                    text = "A spectrum case's overrides of damping or eccentricity"
                    self.account.left_out(text, record.line_of(name), changes_results=True)
            cases.append(
                SpectrumCase(
                    record.name(),
                    loads,
                    modal=record.text("MODECOMBO", "CQC"),
                    directional=record.text("DIRCOMBO", "SRSS"),
                    abs_factor=record.number("DIRSF", 1.0),
                    damping=record.amount(record.either("CONSTDAMP", "DAMP"), 0.05) * (damping != "NONE"),
                    eccentricity=record.number(record.either("ECCENRATIOTYPICAL", "ECCENTRICITY"), 0.0),
                    duration=record.amount("TD", 0.0),
                    line=record.line,
                )
            )
            if record.kind == "LOADCASE":
                record.list_unread(_HARMLESS, self.account)
        defined = self.records.table("FUNCTION")
        names = {load.function for case in cases for load in case.excitations if key(load.function) in defined}
        add_spectrum_cases(self.tables, cases, {n: self._function(defined[key(n)]) for n in names}, self.account)
        self._terms |= {key(name): {("responses", name): 1.0} for name in self.tables.get("responses", {})}

    def _function(self, record: Record) -> Function | str:
        """Or why it cannot be used."""
        damping = record.amount("DAMPRATIO", 0.05)
        numbers = [
            row.as_number(word, "TIMEVAL")
            for row in self.records.named("FUNCTION", record.name())
            for word in row.text("TIMEVAL", "").split()
        ]
        if len(numbers) % 2:
            raise record.refusal("it has a period with no value. Mend its TIMEVAL lines.")
        if numbers:
            return Function(numbers[::2], numbers[1::2], damping)
        if "FILE" not in record:
            return "ETABS works it out from a building code; there, convert it to user-defined"
        header, by_frequency = int(record.amount("HEADERLINES", 0.0)), record.word("DATATYPE") == "F&V"
        return function_in(record.text("FILE"), self.folder, header, by_frequency, damping)

    def _load(self, row: Record, name: str) -> Terms | None:
        pattern = row.find(name, self.patterns, "load pattern")
        if pattern in self._empty:
            return {}
        return {("loads", pattern): 1.0} if pattern in self.tables["loads"] else None

    def _static(self) -> None:
        for name, case in self.cases.items():
            kind, rows = case.word("TYPE"), self.records.named("LOADCASE", name)
            if kind == "LINEAR STATIC" and _follows_another(case):
                text = f"Case {quoted(case.name())}, which has the stiffness at the end of a nonlinear case"
                self.account.left_out(text, case.line, changes_results=False)
                if (own := self.patterns.get(name)) in self.tables["loads"]:
                    text = f"That stiffness in the load case {quoted(own)}, which is the pattern of that name"
                    self.account.left_out(text, case.line, changes_results=True)
            elif kind == "LINEAR STATIC" and not any("ACCEL" in row for row in rows):
                parts = [(self._load(row, row.text("LOADPAT")), row) for row in rows if "LOADPAT" in row]
                terms = self._terms[name] = _sum(parts)
                if terms != {("loads", self.patterns.get(name, "")): 1.0} and (terms or name not in self.patterns):
                    self._write(case, terms)
            elif not kind.startswith(("MODAL", "RESPONSE")):
                what = "accelerations" if kind == "LINEAR STATIC" else f"the type {quoted(case.text('TYPE', ''))}"
                text = f"Load cases with {what}"
                self.account.left_out(text, case.line, changes_results=False)

    def _combination(self, name: str, record: Record, depth: int) -> Terms | None:
        if depth > _DEEPEST:
            raise record.refusal(f"it contains itself, or combinations over {_DEEPEST} deep. Mend it.")
        if name in self._combined:
            return self._combined[name]
        parts, every = [], self.records.table("COMBO")
        for row in self.records.named("COMBO", name):
            if (inner := row.either("LOADCOMBO", "COMBO")) in row:
                other = row.find(row.text(inner), every, "combination")
                parts.append((self._combination(key(other.name()), other, depth + 1), row))
            elif (case := row.either("LOADCASE", "SPEC")) in row:
                parts.append((self._terms.get(key(row.text(case))), row))
            elif "SF" in row:
                parts.append((self._load(row, row.text("LOAD")) if "LOAD" in row else None, row))
        self._combined[name] = _sum(parts) if record.word("TYPE", "ADD") in ("ADD", "LINEAR ADD") else None
        return self._combined[name]

    def _write(self, record: Record, terms: Terms | None) -> None:
        if terms is None:
            text = "Combinations that are not linear sums of imported cases, such as envelopes"
            self.account.left_out(text, record.line, changes_results=False)
        elif any(terms.values()):
            entry: dict[str, dict[str, float]] = {}
            for (table, name), factor in terms.items():
                if factor:
                    entry.setdefault(table, {})[name] = factor
            name = record.name()
            while any(name in self.tables.get(table, {}) for table in ("loads", "responses", "combinations")):
                name += " (case)"
            self.tables["combinations"][name] = entry


def _follows_another(case: Record) -> bool:
    return case.word("INITCOND", "PRESET") not in ("PRESET", "NONE", "ZERO")


def _sum(parts: list[tuple[Terms | None, Record]]) -> Terms | None:
    total: Terms = {}
    for terms, row in parts:
        if terms is None:
            return None
        for term, factor in terms.items():
            # A spectrum's peak acts both ways, whatever its sign.
            scaled = factor * row.number("SF", 1.0)
            total[term] = total.get(term, 0.0) + (abs(scaled) if term[0] == "responses" else scaled)
    return total
