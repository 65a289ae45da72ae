"""The mass source, and the static, modal and spectrum cases with their combinations."""

from __future__ import annotations

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from femrs.common.messages import quoted
from femrs.importers.csi.cases import Excitation, Function, SpectrumCase, add_spectrum_cases, function_in, set_p_delta
from femrs.importers.csi.mass_source import MassSource, apply_mass_source, tell_mass_source
from femrs.importers.sap2000.loads import Patterns, summed
from femrs.importers.sap2000.model_writer import Draft
from femrs.importers.sap2000.text import Row
from femrs.inputs.schema.core import MOST_MODES

_DEEPEST = 50  # combinations within combinations


class Cases:
    def __init__(self, draft: Draft, patterns: Patterns) -> None:
        self._draft, self._patterns, file = draft, patterns, draft.file
        rows = file.rows("LOAD CASE DEFINITIONS", "ANALYSIS CASE DEFINITIONS")
        self._cases = {row.name("Case"): row for row in rows if "Case" in row}
        self._static = self._grouped("CASE - STATIC 1 - LOAD ASSIGNMENTS")
        self._nonlinear = file.by("Case", self._cases, "CASE - STATIC 4 - NONLINEAR PARAMETERS")
        self._empty: set[str] = set()

    def _grouped(self, title: str) -> dict[str, list[Row]]:
        groups = defaultdict(list)
        for row in self._draft.file.rows(title):
            groups[row.among("Case", self._cases)].append(row)
        return groups

    def _omit(self, text: str, line: int) -> None:
        self._draft.account.left_out(text, line, changes_results=False)

    def add_all(self) -> None:
        draft, tables = self._draft, self._draft.tables
        kinds = {name: row.word("Type") for name, row in self._cases.items()}
        modal, spectral = self._modal(kinds), [name for name in kinds if kinds[name] == "linrespspec"]
        base = _start(modal)
        softening = base if self._is_p_delta(base) else ""
        tables["loads"] = {name: loads.table() for name, loads in self._patterns.loads.items()}
        source = self._mass_source(self._cases.get(base, modal))
        tell_mass_source(tables, source, self._patterns.weights(), draft.account)
        apply_mass_source(tables, source, draft.account, draft.per_volume)
        by_pattern, tables["loads"] = tables["loads"], {}
        for name, row in self._cases.items():
            if kinds[name] == "linstatic" and (start := _start(row)) not in ("", softening):
                self._omit(f"Case {quoted(name)}, which has the stiffness at the end of {quoted(start)}", row.line)
            elif kinds[name] == "linstatic" or name == softening:
                self._add_static(name, row, by_pattern)
            elif name not in spectral and row is not modal:
                self._omit(f"Cases of type {row.text('Type', 'unknown')[:40]}", row.line)
        if not self._cases:
            tables["loads"] = {n: loads for n, loads in by_pattern.items() if loads and n not in self._patterns.lacking}
        if softening:
            set_p_delta(tables, {base: float(base not in self._empty)}, draft.account, modal.line)
        elif base:
            draft.lacks(f"The stiffness at the end of case {quoted(base)}, from which the modes start", modal)
        self._add_spectra(spectral, modal)
        self._add_combinations()

    def _modal(self, kinds: dict[str, str]) -> Row:
        """The modal case that a spectrum case uses, else the first."""
        used = [
            row.name("ModalCase") for n, row in self._cases.items() if kinds[n] == "linrespspec" and "ModalCase" in row
        ]
        name = next((name for name in [*used, *kinds] if kinds.get(name) == "linmodal"), "")
        if row := self._draft.file.by("Case", self._cases, "CASE - MODAL 1 - GENERAL").get(name):
            self._draft.tables["analysis"]["modes"] = min(int(row.size("MaxNumModes", 12)), MOST_MODES)
            if row.word("ModeType") == "ritz":
                self._draft.account.approximated(
                    "Ritz vectors are as many eigenvectors, which hold less mass", row.line
                )
            if any(row.numbers("EigenShift EigenCutoff")):
                self._draft.lacks("The frequency shift and cut-off of the modal case", row)
        for row in self._draft.file.rows("CASE - MODAL 2 - LOAD ASSIGNMENTS - EIGEN"):
            if row.yes("StatCorrect"):
                self._draft.lacks("Static correction modes; use missing_mass", row)
        return self._cases.get(name, self._draft.file.first())

    def _is_p_delta(self, name: str) -> bool:
        is_static = name in self._nonlinear and self._cases[name].word("Type") == "nonstatic"
        return is_static and self._nonlinear[name].word("GeoNonLin", "none") != "none"

    def _mass_source(self, case: Row) -> MassSource:
        file, sources = self._draft.file, dict[str, list[Row]]()
        for row in file.rows("MASS SOURCE"):
            sources.setdefault(row.word("MassSource"), []).append(row)
        default = next(
            (rows for rows in sources.values() if rows[0].yes("IsDefault")), next(iter(sources.values()), [])
        )
        if rows := sources.get(case.word("MassSource", "default"), default):
            first = rows[0]
            source = MassSource(first.yes("Elements", True), first.yes("Masses", True), line=first.line)
            rows = rows if first.yes("Loads") else []
        else:  # before version 16
            rows = file.rows("MASSES 1 - MASS SOURCE")
            origin = rows[0].word("MassFrom", "elements") if rows else "elements"
            source = MassSource(origin != "loads", origin != "loads", line=rows[0].line if rows else 0)
            rows = rows if origin != "elements" else []
        for row in rows:
            for key in ("LoadPat", "LoadCase"):
                if key in row:
                    name = row.among(key, self._patterns.loads)
                    source.loads[name] = source.loads.get(name, 0) + row.number("Multiplier", 1)
                    if name in self._patterns.lacking:
                        self._draft.lacks(f"Any mass from {self._patterns.lacking[name][0]} in {quoted(name)}", row)
        return source

    def _add_static(self, name: str, case: Row, by_pattern: dict[str, Any]) -> None:
        """A case goes whole or not at all. A nonlinear one carries the loads of those that it follows."""
        chain, parts = [name], []
        while self._cases[chain[-1]].word("Type") == "nonstatic" and _start(self._cases[chain[-1]]):
            chain.append(self._cases[chain[-1]].among("InitialCond", self._cases))
            if chain[-1] in chain[:-1]:
                raise case.error("this case starts from itself. Correct InitialCond.")
        for row in (row for one in chain for row in self._static.get(one, ())):
            if not row.word("LoadType", "load").startswith("load"):
                return self._omit(f"Case {quoted(name)}, for its accelerations or modes", row.line)
            pattern = row.among("LoadName", by_pattern, "loadpat")
            if pattern in self._patterns.lacking:
                what, line = self._patterns.lacking[pattern]
                return self._omit(f"Case {quoted(name)}, for its {what}", line)
            parts.append((by_pattern[pattern], row.number("LoadSF", 1)))
        if loads := summed(parts):
            self._draft.tables["loads"][name] = loads
        else:
            self._empty.add(name)
            self._omit("Static cases with no load", case.line)
        return None

    def _add_spectra(self, names: list[str], modal: Row) -> None:
        draft, cases = self._draft, []
        general = draft.file.by("Case", self._cases, "CASE - RESPONSE SPECTRUM 1 - GENERAL")
        loads = self._grouped("CASE - RESPONSE SPECTRUM 2 - LOAD ASSIGNMENTS")
        varying = {
            row.name("Case")
            for title in draft.file.titled("CASE - RESPONSE SPECTRUM")
            for row in draft.file.rows(title) * ("DAMPING" in title)
        }
        for row in draft.file.rows("CASE - RESPONSE SPECTRUM 6 - ECCENTRICITY OVERRIDES"):
            draft.lacks("A spectrum case's overrides of eccentricity", row)
        for row in draft.file.rows("MATERIAL PROPERTIES 06 - DAMPING PARAMETERS"):
            if row.number("ModalRatio", 0):
                draft.lacks("Damping in materials", row)
        for name in names:
            row, own = general.get(name, draft.file.first()), self._cases[name]
            obstacles = {
                "it uses a second modal case": "ModalCase" in own
                and self._cases.get(own.name("ModalCase")) is not modal,
                "its damping varies by mode": name in varying or row.word("DampingType", "constant") != "constant",
                "it has a rigid response (GMCf2)": row.number("GMCf2", 0),
                "its function is not of acceleration": row.word("MotionType", "acceleration") != "acceleration",
            }
            if why := next((text for text, holds in obstacles.items() if holds), ""):
                self._omit(f"Spectrum case {quoted(name)}: {why}", row.line or own.line)
                continue
            rule = row.text("ModalCombo", "CQC")
            if rule.lower() == "gmc":
                draft.account.approximated("The GMC rule, with no rigid response, is CQC", row.line)
            excitations = [self._excitation(load) for load in loads.get(name, ())]
            case = SpectrumCase(name, excitations, "CQC" if rule.lower() == "gmc" else rule, line=row.line or own.line)
            case.directional, case.abs_factor = row.text("DirCombo", "SRSS"), row.number("ABSSF", 1)
            case.damping, case.eccentricity = row.number("ConstDamp", 0.05), row.number("EccenRatio", 0)
            case.duration = row.number("DblSumTD", row.number("Td", 0))
            if case.eccentricity and not draft.tables["diaphragms"]:  # SAP2000 applies it to diaphragms alone
                case.eccentricity = 0
            cases.append(case)
        used = {load.function for case in cases for load in case.excitations}
        points = defaultdict(list)
        for title in draft.file.titled("FUNCTION - RESPONSE SPECTRUM"):
            for row in draft.file.rows(title):
                points[row.name("Name", "function")].append(row)
        functions = {
            name: _function(rows, Path(draft.file.file).parent) for name, rows in points.items() if name in used
        }
        add_spectrum_cases(draft.tables, cases, functions, draft.account)

    def _excitation(self, row: Row) -> Excitation:
        x, y, _ = self._draft.axes_of(row)[0]
        angle = row.number("Angle", 0) + math.degrees(math.atan2(y, x))
        scale = row.number("TransAccSF", row.number("RotAccSF", 1))
        return Excitation(row.text("LoadName").split()[-1], row.name("Function"), scale, angle)

    def _add_combinations(self) -> None:
        tables, terms = self._draft.tables, dict[str, list[Row]]()
        for row in self._draft.file.rows("COMBINATION DEFINITIONS"):
            terms.setdefault(row.name("ComboName"), []).append(row)
        done: dict[str, dict[str, float] | None] = {}

        def factors(name: str, depth: int) -> dict[str, float] | None:
            if name not in terms:
                return (
                    {name: 1.0}
                    if name in tables["loads"] or name in tables["responses"]
                    else {}
                    if name in self._empty
                    else None
                )
            if name not in done:
                done[name] = None  # which also ends a loop
                if depth > _DEEPEST or terms[name][0].word("ComboType", "linear add") != "linear add":
                    return None
                total: dict[str, float] = defaultdict(float)
                for row in (row for row in terms[name] if "CaseName" in row):
                    if (inner := factors(row.name("CaseName"), depth + 1)) is None:
                        return None
                    for case, factor in inner.items():
                        factor *= row.number("ScaleFactor", 1)
                        total[case] += abs(factor) if case in tables["responses"] else factor
                done[name] = total
            return done[name]

        for name, rows in terms.items():
            if found := factors(name, 0):
                parts = {kind: {c: f for c, f in found.items() if c in tables[kind]} for kind in ("loads", "responses")}
                tables["combinations"][name] = {kind: part for kind, part in parts.items() if part}
            else:
                self._omit("Combinations that are not linear sums of imported cases", rows[0].line)


def _start(case: Row) -> str:
    """The case that it starts from, if any."""
    return case.name("InitialCond") if case.word("InitialCond", "zero") != "zero" else ""


def _function(rows: list[Row], folder: Path) -> Function | str:
    """Its points, which SAP2000 writes out for a code's spectrum too, or why there are none."""
    first = rows[0]
    damping = first.number("FuncDamp", 0.05)
    if points := [row.numbers("Period Accel", None) for row in rows if "Period" in row and "Accel" in row]:
        return Function([period for period, _ in points], [value for _, value in points], damping)
    if "FileName" not in first:
        return "the file holds none of its points"
    by_frequency = "freq" in first.word("DataType")
    return function_in(first.text("FileName"), folder, int(first.size("HeaderLines", 0)), by_frequency, damping)
