"""ETABS modal, static and response spectrum cases, P-delta, and load combinations."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path

from femrs.common.messages import format_list, quote
from femrs.importers.csi import Tables
from femrs.importers.csi.cases import (
    MAX_COMBINATION_DEPTH,
    Excitation,
    SpectrumCase,
    SpectrumFunction,
    add_spectrum_cases,
    read_function_file,
    set_p_delta,
)
from femrs.importers.csi.tables import get_gravity
from femrs.importers.etabs.load_patterns import find_pattern_records
from femrs.importers.etabs.records import Record, Records, make_key
from femrs.importers.import_log import ImportLog
from femrs.inputs.schema.core import MAX_MODES

# The terms of a linear sum of cases: a factor for each table ("loads" or "responses") and name. Where None is allowed,
# it stands for a sum that cannot be imported.
Terms = dict[tuple[str, str], float]
# Keywords of a case that are read from its unmerged records, or that change no result.
_HARMLESS_KEYWORDS = re.compile(
    r"ACCEL|FUNC|SF|ANG|LOADPAT|DESIGN.*|NOTES|GUID|MINMODES|EIGENTOL|.*AUTOSHIFT.*|LOADTYPE|LOADNAME|.*MAXCYCLES"
    r"|.*TARGET.*"
)


class LoadCases:
    """Adds the cases and the combinations to tables whose `loads` hold the load patterns."""

    def __init__(self, records: Records, tables: Tables, folder: Path, log: ImportLog) -> None:
        self._records = records
        self._tables = tables
        self._folder = folder
        self._log = log
        self._pattern_names = {key: record.get_name() for key, record in find_pattern_records(records).items()}
        self._cases = {key: case for key, case in records.get_table("LOADCASE").items() if "SELFWEIGHT" not in case}
        self._empty_patterns = [name for name, loads in tables["loads"].items() if not loads]
        self._modal_key = ""  # of the modal case that is imported
        self._case_terms: dict[str, Terms | None] = {}
        self._combination_terms: dict[str, Terms | None] = {}
        records.mark_read("RSCASE", "FUNCTION", "COMBO")

    def add_all(self) -> None:
        """Add the modal case, P-delta, the spectrum and static cases, and the combinations."""
        for name in self._empty_patterns:
            del self._tables["loads"][name]
        if self._empty_patterns:
            self._log.note(f"Load patterns with no loads are dropped: {format_list(self._empty_patterns)}")
        self._add_modal_case()
        self._add_p_delta()
        self._add_spectrum_cases()
        self._add_static_cases()
        for key, record in self._records.get_table("COMBO").items():
            self._write_combination(record, self._expand_combination(key, record, 0))

    def _find_cases(self, type_prefix: str) -> list[Record]:
        return [case for case in self._cases.values() if case.read_word("TYPE").startswith(type_prefix)]

    def _add_modal_case(self) -> None:
        """Set the number of modes from the modal case that a spectrum case uses, or else from the first."""
        used = {make_key(case.read_text("MODALCASE", "")) for case in self._find_cases("RESPONSE")}
        candidates = sorted(self._find_cases("MODAL"), key=lambda case: make_key(case.get_name()) not in used)
        if self._records.get_rows("DYNAMICS"):  # version 9
            candidates.append(self._records.get_merged("DYNAMICS"))
        if not candidates:
            return
        case, *others = candidates
        for other in others:
            self._log.add_omission(
                f"Modal cases other than {quote(case.get_name())}", other.line, changes_results=False
            )
        self._modal_key = make_key(*case.names)
        count = int(case.read_nonnegative(case.pick("MAXMODES", "MODES"), 12.0))
        self._tables["analysis"]["modes"] = min(count, MAX_MODES) if self._tables["masses"] else 0
        if "RITZ" in case.read_word(case.pick("MODETYPE", "TYPE")):
            self._log.add_approximation("Ritz vectors are replaced by the same number of natural modes", case.line)
        shift, cutoff = case.read_number("EIGENSHIFTFREQ", 0.0), case.read_number("EIGENCUTOFF", 0.0)
        if shift or cutoff:
            self._log.add_omission("The frequency shift and cut-off of the modal case", case.line, changes_results=True)
        if _starts_from_nonlinear_case(case):
            text = "The stiffness at the end of a nonlinear case, from which the modes start"
            self._log.add_omission(text, case.line, changes_results=True)
        if case.kind == "LOADCASE":
            case.log_unread(_HARMLESS_KEYWORDS, self._log)

    def _add_p_delta(self) -> None:
        record = self._records.get_merged("PDELTA")
        method = record.read_word("METHOD", "NONE")
        if method == "ITERATIVE":
            factors: dict[str, float] = defaultdict(float)
            for row in self._records.get_rows("PDELTA"):
                if "LOAD" in row:
                    pattern = row.look_up(row.read_text("LOAD"), self._pattern_names, "load pattern")
                    if pattern not in self._empty_patterns:
                        factors[pattern] += row.read_number("FACTOR")
            set_p_delta(self._tables, factors, self._log, record.line)
        elif method.replace("-", "") == "NONITERATIVE":
            self._add_p_delta_from_mass(record.line)
        elif method != "NONE":
            raise record.make_error("METHOD must be NONE, NONITERATIVE or ITERATIVE.")

    def _add_p_delta_from_mass(self, line: int) -> None:
        """Use femrs's own option if all diaphragms are rigid, and otherwise a load case of the masses' weight."""
        diaphragms = self._tables["diaphragms"].values()
        if diaphragms and all(diaphragm["rigid"] for diaphragm in diaphragms):
            self._tables["analysis"]["p_delta"] = "mass"
            return
        name = "weight of the mass"
        gravity = get_gravity(self._tables)
        weights = {node: {"fz": -gravity * mass["ux"]} for node, mass in self._tables["masses"].items() if "ux" in mass}
        self._tables["loads"][name] = {"nodes": weights}
        set_p_delta(self._tables, {name: 1.0}, self._log, line)
        self._log.add_approximation(f'P-delta based on mass is computed from a load case, "{name}"', line)

    def _add_spectrum_cases(self) -> None:
        records = [*self._find_cases("RESPONSE"), *self._records.get_table("RSCASE").values()]
        cases = [case for case in map(self._read_spectrum_case, records) if case]
        defined = self._records.get_table("FUNCTION")
        names = {load.function for case in cases for load in case.excitations if make_key(load.function) in defined}
        functions = {name: self._read_function(defined[make_key(name)]) for name in names}
        add_spectrum_cases(self._tables, cases, functions, self._log)
        self._case_terms |= {make_key(name): {("responses", name): 1.0} for name in self._tables.get("responses", {})}

    def _read_spectrum_case(self, record: Record) -> SpectrumCase | None:
        """Return a spectrum case, or log why it is left out and return None."""
        if not self._tables["masses"] or self._tables["analysis"].get("modes") == 0:
            self._log.add_omission("Spectrum cases, because there are no modes", record.line, changes_results=False)
            return None
        excitations = self._read_excitations(record)
        damping_type = record.read_word("MODALDAMPTYPE", "CONSTANT")
        problem = ""
        if damping_type not in ("CONSTANT", "NONE") or record.read_flag("INCLUDERIGIDRESPONSE"):
            problem = "its damping varies, or it has a rigid response"
        elif make_key(record.read_text("MODALCASE", self._modal_key)) != self._modal_key and self._modal_key:
            problem = "it uses a second modal case"
        if problem:
            text = f"Spectrum case {quote(record.get_name())}: {problem}"
            self._log.add_omission(text, record.line, changes_results=False)
            return None
        for keyword in record.fields:
            if "OVER" in keyword:
                record.read_keywords.add(keyword)
                text = "A spectrum case's overrides of damping or eccentricity"
                self._log.add_omission(text, record.get_line(keyword), changes_results=True)
        damping = record.read_nonnegative(record.pick("CONSTDAMP", "DAMP"), 0.05)
        case = SpectrumCase(
            record.get_name(),
            excitations,
            modal=record.read_text("MODECOMBO", "CQC"),
            directional=record.read_text("DIRCOMBO", "SRSS"),
            abs_factor=record.read_number("DIRSF", 1.0),
            damping=0.0 if damping_type == "NONE" else damping,
            eccentricity=record.read_number(record.pick("ECCENRATIOTYPICAL", "ECCENTRICITY"), 0.0),
            duration=record.read_nonnegative("TD", 0.0),
            line=record.line,
        )
        if record.kind == "LOADCASE":
            record.log_unread(_HARMLESS_KEYWORDS, self._log)
        return case

    def _read_excitations(self, case: Record) -> list[Excitation]:
        rows = self._records.get_named(case.kind, case.get_name())
        angle = next((row.read_number("ANG") for row in rows if "ANG" in row and "ACCEL" not in row), 0.0)
        if case.kind == "RSCASE":  # version 9
            return [
                Excitation(f"U{axis}", case.read_text(f"FUNC{axis}"), case.read_number(f"SF{axis}", 1.0), angle)
                for axis in "123"
                if f"FUNC{axis}" in case
            ]
        return [
            Excitation(
                row.read_word("ACCEL"), row.read_text("FUNC"), row.read_number("SF", 1.0), row.read_number("ANG", angle)
            )
            for row in rows
            if "ACCEL" in row
        ]

    def _read_function(self, record: Record) -> SpectrumFunction | str:
        """Return a spectrum function, or the reason why it cannot be used."""
        damping = record.read_nonnegative("DAMPRATIO", 0.05)
        numbers = [
            row.parse_number(word, "TIMEVAL")
            for row in self._records.get_named("FUNCTION", record.get_name())
            for word in row.read_text("TIMEVAL", "").split()
        ]
        if len(numbers) % 2:
            raise record.make_error("this function has a period with no value. Correct its TIMEVAL lines.")
        if numbers:
            return SpectrumFunction(numbers[::2], numbers[1::2], damping)
        if "FILE" not in record:
            return "ETABS computes it from a building code; in ETABS, convert it to user-defined"
        header_lines = int(record.read_nonnegative("HEADERLINES", 0.0))
        by_frequency = record.read_word("DATATYPE") == "F&V"
        return read_function_file(record.read_text("FILE"), self._folder, header_lines, by_frequency, damping)

    def _find_pattern_terms(self, row: Record, keyword: str) -> Terms | None:
        """Return the terms of the load pattern that a keyword of `row` names. An empty pattern has no terms."""
        pattern = row.look_up(row.read_text(keyword), self._pattern_names, "load pattern")
        if pattern in self._empty_patterns:
            return {}
        return {("loads", pattern): 1.0} if pattern in self._tables["loads"] else None

    def _add_static_cases(self) -> None:
        """Add each linear static case as a combination of load patterns, and log the cases of unsupported types."""
        for key, case in self._cases.items():
            kind = case.read_word("TYPE")
            if kind == "LINEAR STATIC":
                self._add_static_case(key, case)
            elif not kind.startswith(("MODAL", "RESPONSE")):
                text = f"Load cases with the type {quote(case.read_text('TYPE', ''))}"
                self._log.add_omission(text, case.line, changes_results=False)

    def _add_static_case(self, key: str, case: Record) -> None:
        rows = self._records.get_named("LOADCASE", key)
        namesake = self._pattern_names.get(key)  # the load pattern with the same name as the case
        if _starts_from_nonlinear_case(case):
            text = f"Case {quote(case.get_name())}, which uses the stiffness at the end of a nonlinear case"
            self._log.add_omission(text, case.line, changes_results=False)
            if namesake in self._tables["loads"]:
                text = f"The stiffness at the end of a nonlinear case in load case {quote(namesake)}"
                self._log.add_omission(
                    f"{text}, which is the load pattern of that name", case.line, changes_results=True
                )
        elif any("ACCEL" in row for row in rows):
            self._log.add_omission("Load cases with accelerations", case.line, changes_results=False)
        else:
            terms = _sum_terms([(self._find_pattern_terms(row, "LOADPAT"), row) for row in rows if "LOADPAT" in row])
            self._case_terms[key] = terms
            # A case that only applies its namesake is in the `loads` table already.
            if namesake is None or (terms and terms != {("loads", namesake): 1.0}):
                self._write_combination(case, terms)

    def _expand_combination(self, key: str, record: Record, depth: int) -> Terms | None:
        """Return a combination as a sum of load patterns and spectrum cases, or None if it is not such a sum."""
        if depth > MAX_COMBINATION_DEPTH:
            raise record.make_error(
                f"this combination contains itself, or is nested over {MAX_COMBINATION_DEPTH} deep. Correct it."
            )
        if key in self._combination_terms:
            return self._combination_terms[key]
        parts = []
        for row in self._records.get_named("COMBO", key):
            combination_keyword = row.pick("LOADCOMBO", "COMBO")
            case_keyword = row.pick("LOADCASE", "SPEC")
            if combination_keyword in row:
                inner = row.look_up(row.read_text(combination_keyword), self._records.get_table("COMBO"), "combination")
                parts.append((self._expand_combination(make_key(inner.get_name()), inner, depth + 1), row))
            elif case_keyword in row:
                parts.append((self._case_terms.get(make_key(row.read_text(case_keyword))), row))
            elif "SF" in row:
                parts.append((self._find_pattern_terms(row, "LOAD") if "LOAD" in row else None, row))
        is_linear = record.read_word("TYPE", "ADD") in ("ADD", "LINEAR ADD")
        self._combination_terms[key] = _sum_terms(parts) if is_linear else None
        return self._combination_terms[key]

    def _write_combination(self, record: Record, terms: Terms | None) -> None:
        if terms is None:
            text = "Combinations that are not linear sums of imported cases, such as envelopes"
            self._log.add_omission(text, record.line, changes_results=False)
        elif any(terms.values()):
            entry: dict[str, dict[str, float]] = {}
            for (table, name), factor in terms.items():
                if factor:
                    entry.setdefault(table, {})[name] = factor
            name = record.get_name()
            while any(name in self._tables.get(table, {}) for table in ("loads", "responses", "combinations")):
                name += " (case)"
            self._tables["combinations"][name] = entry


def _starts_from_nonlinear_case(case: Record) -> bool:
    return case.read_word("INITCOND", "PRESET") not in ("PRESET", "NONE", "ZERO")


def _sum_terms(parts: list[tuple[Terms | None, Record]]) -> Terms | None:
    """Return the sum of the parts, each times the scale factor in its record, or None if any part is None."""
    total: Terms = {}
    for terms, row in parts:
        if terms is None:
            return None
        for (table, name), factor in terms.items():
            scaled = factor * row.read_number("SF", 1.0)
            if table == "responses":
                scaled = abs(scaled)  # the peak of a spectrum case acts with both signs
            total[table, name] = total.get((table, name), 0.0) + scaled
    return total
