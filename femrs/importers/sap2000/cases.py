"""The SAP2000 mass source, the static, modal and response spectrum cases, and the load combinations."""

from __future__ import annotations

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from femrs.common.messages import quote
from femrs.importers.csi.cases import (
    MAX_COMBINATION_DEPTH,
    Excitation,
    SpectrumCase,
    SpectrumFunction,
    add_spectrum_cases,
    read_function_file,
    set_p_delta,
)
from femrs.importers.csi.mass_source import MassSource, apply_mass_source, log_mass_source
from femrs.importers.sap2000.load_patterns import LoadPatterns
from femrs.importers.sap2000.state import ImportState
from femrs.importers.sap2000.text import Row
from femrs.inputs.schema.core import MAX_MODES


class LoadCases:
    """Adds the mass, the cases and the combinations to the tables."""

    def __init__(self, state: ImportState, patterns: LoadPatterns) -> None:
        self._state = state
        self._file = state.file
        self._patterns = patterns
        rows = self._file.get_rows("LOAD CASE DEFINITIONS", "ANALYSIS CASE DEFINITIONS")
        self._cases = {row.read_name("Case"): row for row in rows if "Case" in row}
        self._types = {name: row.read_word("Type") for name, row in self._cases.items()}
        self._static_loads = self._group_by_case("CASE - STATIC 1 - LOAD ASSIGNMENTS")
        self._nonlinear = self._file.index_rows("Case", self._cases, "CASE - STATIC 4 - NONLINEAR PARAMETERS")
        self._empty_cases: set[str] = set()
        self._combination_rows: dict[str, list[Row]] = {}
        self._combination_factors: dict[str, dict[str, float] | None] = {}

    def add_all(self) -> None:
        """Apply the mass source, and then add the static cases, P-delta, the spectrum cases and the combinations."""
        state, tables = self._state, self._state.tables
        modal = self._add_modal_case()
        initial_case = _read_initial_case(modal)
        p_delta_case = initial_case if self._is_p_delta(initial_case) else ""

        # The mass source refers to patterns, so the `loads` table holds those until the cases replace them.
        tables["loads"] = {name: loads.build_table() for name, loads in self._patterns.loads.items()}
        source = self._read_mass_source(self._cases.get(initial_case, modal))
        log_mass_source(tables, source, self._patterns.compute_weights(), state.log)
        apply_mass_source(tables, source, state.log, state.per_volume)
        pattern_loads = tables["loads"]
        tables["loads"] = {}

        for name, row in self._cases.items():
            kind = self._types[name]
            if kind == "linstatic" and _read_initial_case(row) not in ("", p_delta_case):
                text = f"Case {quote(name)}, which uses the stiffness at the end of {quote(_read_initial_case(row))}"
                self._log_omitted(text, row.line)
            elif kind == "linstatic" or name == p_delta_case:
                self._add_static_case(name, row, pattern_loads)
            elif kind != "linrespspec" and row is not modal:
                self._log_omitted(f"Cases of type {row.read_text('Type', 'unknown')[:40]}", row.line)
        if not self._cases:
            incomplete = self._patterns.incomplete
            tables["loads"] = {name: loads for name, loads in pattern_loads.items() if loads and name not in incomplete}
        if p_delta_case:
            factor = 0.0 if p_delta_case in self._empty_cases else 1.0
            set_p_delta(tables, {p_delta_case: factor}, state.log, modal.line)
        elif initial_case:
            text = f"The stiffness at the end of case {quote(initial_case)}, from which the modes start"
            state.warn_omitted(text, modal)
        self._add_spectrum_cases(modal)
        self._add_combinations()

    def _group_by_case(self, title: str) -> dict[str, list[Row]]:
        groups = defaultdict(list)
        for row in self._file.get_rows(title):
            groups[row.read_reference("Case", self._cases)].append(row)
        return groups

    def _find_cases(self, kind: str) -> dict[str, Row]:
        return {name: row for name, row in self._cases.items() if self._types[name] == kind}

    def _log_omitted(self, text: str, line: int) -> None:
        """Log a case that is left out, which does not change the results of the others."""
        self._state.log.add_omission(text, line, changes_results=False)

    def _add_modal_case(self) -> Row:
        """Set the number of modes from the modal case that a spectrum case uses, or else the first. Return its row."""
        state = self._state
        used = [row.read_name("ModalCase") for row in self._find_cases("linrespspec").values() if "ModalCase" in row]
        name = next((name for name in [*used, *self._types] if self._types.get(name) == "linmodal"), "")
        if row := self._file.index_rows("Case", self._cases, "CASE - MODAL 1 - GENERAL").get(name):
            state.tables["analysis"]["modes"] = min(int(row.read_nonnegative("MaxNumModes", 12)), MAX_MODES)
            if row.read_word("ModeType") == "ritz":
                text = "Ritz vectors are replaced by the same number of eigenvectors, which capture less mass"
                state.log.add_approximation(text, row.line)
            if any(row.read_numbers("EigenShift EigenCutoff")):
                state.warn_omitted("The frequency shift and cut-off of the modal case", row)
        for row in self._file.get_rows("CASE - MODAL 2 - LOAD ASSIGNMENTS - EIGEN"):
            if row.read_flag("StatCorrect"):
                state.warn_omitted("Static correction modes; use missing_mass instead", row)
        return self._cases.get(name, self._file.empty_row)

    def _is_p_delta(self, name: str) -> bool:
        """Return whether a case is a nonlinear static case with geometric nonlinearity."""
        is_static = name in self._nonlinear and self._types[name] == "nonstatic"
        return is_static and self._nonlinear[name].read_word("GeoNonLin", "none") != "none"

    def _read_mass_source(self, case: Row) -> MassSource:
        """Return the mass source that a case uses."""
        sources: dict[str, list[Row]] = {}
        for row in self._file.get_rows("MASS SOURCE"):
            sources.setdefault(row.read_word("MassSource"), []).append(row)
        if sources:
            defaults = [rows for rows in sources.values() if rows[0].read_flag("IsDefault")] or list(sources.values())
            rows = sources.get(case.read_word("MassSource", "default"), defaults[0])
            source = MassSource(
                rows[0].read_flag("Elements", True), rows[0].read_flag("Masses", True), line=rows[0].line
            )
            includes_loads = rows[0].read_flag("Loads")
        else:  # before version 16
            rows = self._file.get_rows("MASSES 1 - MASS SOURCE") or [self._file.empty_row]
            origin = rows[0].read_word("MassFrom", "elements")
            source = MassSource(elements=origin != "loads", added=origin != "loads", line=rows[0].line)
            includes_loads = origin != "elements"
        if includes_loads:
            for row in rows:
                self._add_mass_source_loads(source, row)
        return source

    def _add_mass_source_loads(self, source: MassSource, row: Row) -> None:
        for field in ("LoadPat", "LoadCase"):
            if field in row:
                name = row.read_reference(field, self._patterns.loads)
                source.loads[name] = source.loads.get(name, 0) + row.read_number("Multiplier", 1)
                if name in self._patterns.incomplete:
                    omitted_loads, _ = self._patterns.incomplete[name]
                    self._state.warn_omitted(f"Any mass from {omitted_loads} in {quote(name)}", row)

    def _add_static_case(self, name: str, case: Row, pattern_loads: dict[str, Any]) -> None:
        """Add a case whole or not at all. A nonlinear case includes the loads of the cases from which it continues."""
        sequence = [name]
        while self._types[sequence[-1]] == "nonstatic" and _read_initial_case(self._cases[sequence[-1]]):
            previous = self._cases[sequence[-1]].read_reference("InitialCond", self._cases)
            if previous in sequence:
                raise case.make_error("this case starts from itself. Correct InitialCond.")
            sequence.append(previous)
        rows = [row for step in sequence for row in self._static_loads.get(step, ())]
        terms = []
        for row in rows:
            if not row.read_word("LoadType", "load").startswith("load"):
                self._log_omitted(f"Case {quote(name)}, because of its acceleration or modal loads", row.line)
                return
            pattern = row.read_reference("LoadName", pattern_loads, "loadpat")
            if pattern in self._patterns.incomplete:
                omitted_loads, line = self._patterns.incomplete[pattern]
                self._log_omitted(f"Case {quote(name)}, because of its {omitted_loads}", line)
                return
            terms.append((pattern_loads[pattern], row.read_number("LoadSF", 1)))
        if loads := _sum_loads(terms):
            self._state.tables["loads"][name] = loads
        else:
            self._empty_cases.add(name)
            self._log_omitted("Static cases with no load", case.line)

    def _add_spectrum_cases(self, modal: Row) -> None:
        state, file = self._state, self._file
        settings = file.index_rows("Case", self._cases, "CASE - RESPONSE SPECTRUM 1 - GENERAL")
        loads = self._group_by_case("CASE - RESPONSE SPECTRUM 2 - LOAD ASSIGNMENTS")
        varying_damping = set()
        for title in file.find_titles("CASE - RESPONSE SPECTRUM"):
            rows = file.get_rows(title)
            if "DAMPING" in title:
                varying_damping |= {row.read_name("Case") for row in rows}
        for row in file.get_rows("CASE - RESPONSE SPECTRUM 6 - ECCENTRICITY OVERRIDES"):
            state.warn_omitted("A spectrum case's overrides of eccentricity", row)
        for row in file.get_rows("MATERIAL PROPERTIES 06 - DAMPING PARAMETERS"):
            if row.read_number("ModalRatio", 0):
                state.warn_omitted("Damping in materials", row)
        cases = []
        for name, definition in self._find_cases("linrespspec").items():
            row = settings.get(name, file.empty_row)
            line = row.line or definition.line
            if "ModalCase" in definition and self._cases.get(definition.read_name("ModalCase")) is not modal:
                problem = "it uses a second modal case"
            elif name in varying_damping or row.read_word("DampingType", "constant") != "constant":
                problem = "its damping varies by mode"
            elif row.read_number("GMCf2", 0):
                problem = "it has a rigid response (GMCf2)"
            elif row.read_word("MotionType", "acceleration") != "acceleration":
                problem = "its function is not an acceleration"
            else:
                cases.append(self._read_spectrum_case(name, row, loads.get(name, []), line))
                continue
            self._log_omitted(f"Spectrum case {quote(name)}: {problem}", line)
        add_spectrum_cases(state.tables, cases, self._read_functions(cases), state.log)

    def _read_spectrum_case(self, name: str, row: Row, loads: list[Row], line: int) -> SpectrumCase:
        modal = row.read_text("ModalCombo", "CQC")
        if modal.lower() == "gmc":
            self._state.log.add_approximation("The GMC rule, with no rigid response, is replaced by CQC", row.line)
            modal = "CQC"
        eccentricity = row.read_number("EccenRatio", 0)
        return SpectrumCase(
            name,
            [self._read_excitation(load) for load in loads],
            modal,
            directional=row.read_text("DirCombo", "SRSS"),
            abs_factor=row.read_number("ABSSF", 1),
            damping=row.read_number("ConstDamp", 0.05),
            eccentricity=eccentricity if self._state.tables["diaphragms"] else 0,  # SAP2000 applies it only to those
            duration=row.read_number("DblSumTD", row.read_number("Td", 0)),
            line=line,
        )

    def _read_excitation(self, row: Row) -> Excitation:
        x, y, _ = self._state.read_axes(row)[0]
        angle = row.read_number("Angle", 0) + math.degrees(math.atan2(y, x))
        scale = row.read_number("TransAccSF", row.read_number("RotAccSF", 1))
        return Excitation(row.read_text("LoadName").split()[-1], row.read_name("Function"), scale, angle)

    def _read_functions(self, cases: list[SpectrumCase]) -> dict[str, SpectrumFunction | str]:
        """Return each function that these cases use, or the reason why it cannot be used."""
        used = {load.function for case in cases for load in case.excitations}
        rows_by_function = defaultdict(list)
        for title in self._file.find_titles("FUNCTION - RESPONSE SPECTRUM"):
            for row in self._file.get_rows(title):
                rows_by_function[row.read_name("Name", "function")].append(row)
        folder = Path(self._file.path).parent
        return {name: _read_function(rows, folder) for name, rows in rows_by_function.items() if name in used}

    def _add_combinations(self) -> None:
        tables = self._state.tables
        for row in self._file.get_rows("COMBINATION DEFINITIONS"):
            self._combination_rows.setdefault(row.read_name("ComboName"), []).append(row)
        for name, rows in self._combination_rows.items():
            factors = self._expand_combination(name, 0)
            if not factors:
                self._log_omitted("Combinations that are not linear sums of imported cases", rows[0].line)
                continue
            entry = tables["combinations"][name] = {}
            for table in ("loads", "responses"):
                if in_table := {case: factor for case, factor in factors.items() if case in tables[table]}:
                    entry[table] = in_table

    def _expand_combination(self, name: str, depth: int) -> dict[str, float] | None:
        """Return a case or a combination as factors on imported cases, or None if it is not such a sum."""
        tables = self._state.tables
        if name not in self._combination_rows:
            if name in tables["loads"] or name in tables["responses"]:
                return {name: 1.0}
            return {} if name in self._empty_cases else None
        if name in self._combination_factors:
            return self._combination_factors[name]
        self._combination_factors[name] = None  # this also ends the recursion if the combination contains itself
        rows = self._combination_rows[name]
        if depth > MAX_COMBINATION_DEPTH or rows[0].read_word("ComboType", "linear add") != "linear add":
            return None
        total: dict[str, float] = defaultdict(float)
        for row in rows:
            inner = self._expand_combination(row.read_name("CaseName"), depth + 1) if "CaseName" in row else {}
            if inner is None:
                return None
            for case, factor in inner.items():
                scaled = factor * row.read_number("ScaleFactor", 1)
                total[case] += abs(scaled) if case in tables["responses"] else scaled  # a peak acts with both signs
        self._combination_factors[name] = total
        return total


def _read_initial_case(case: Row) -> str:
    """Return the name of the case from whose end this case starts, or "" if it starts from zero."""
    return case.read_name("InitialCond") if case.read_word("InitialCond", "zero") != "zero" else ""


def _read_function(rows: list[Row], folder: Path) -> SpectrumFunction | str:
    """Return a function, or the reason why it cannot be used. SAP2000 writes out the points of code spectra too."""
    first = rows[0]
    damping = first.read_number("FuncDamp", 0.05)
    if points := [row.read_numbers("Period Accel", None) for row in rows if "Period" in row and "Accel" in row]:
        return SpectrumFunction([period for period, _ in points], [value for _, value in points], damping)
    if "FileName" not in first:
        return "the file contains none of its points"
    by_frequency = "freq" in first.read_word("DataType")
    header_lines = int(first.read_nonnegative("HeaderLines", 0))
    return read_function_file(first.read_text("FileName"), folder, header_lines, by_frequency, damping)


def _sum_loads(terms: list[tuple[dict[str, Any], float]]) -> dict[str, Any]:
    """Return the sum of entries of the `loads` table, each times its factor."""
    self_weight = 0.0
    total: dict[str, Any] = {}
    for case, factor in terms:
        for kind, entries in case.items():
            if kind == "self_weight":
                self_weight += factor * entries
                continue
            for name, load in entries.items():
                for key, value in load.items():
                    components = total.setdefault(kind, {}).setdefault(name, {})
                    components[key] = components.get(key, 0.0) + factor * value
    return {"self_weight": self_weight, **total} if self_weight else total
