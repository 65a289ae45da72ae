"""The chain that every code follows, from the weight to the drift check."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from femrs.analysis.accidental_torsion import CENTERED, USUAL_ECCENTRICITY, Shift, around
from femrs.analysis.codes import calculation_sheet as parts
from femrs.analysis.codes.base_shear_scaling import Dynamic
from femrs.analysis.codes.building import Building, Push
from femrs.analysis.codes.calculation_sheet import NO_CLAUSE, Sheet
from femrs.analysis.codes.editions.base import Edition
from femrs.common.arrays import Array, Sparse, ratio
from femrs.common.messages import InputError
from femrs.inputs.schema.code import STATIC_CASES
from femrs.results.storage.code import SCOPE, AxisDesign, CodeDesign, Irregularity
from femrs.results.storage.schema import ModeRecord


class MassPositions(Protocol):
    def modes(self, shift: Shift) -> ModeRecord: ...
    def mass(self, shift: Shift) -> Sparse: ...


class Chain:
    """Made in the order in which the links depend on one another; the sheet is read in a checker's."""

    def __init__(
        self, edition: Edition, building: Building, positions: MassPositions, loads: Array, softening: Array | None
    ) -> None:
        """`loads` is the gravity load on each storey, and `softening` that behind the model's P-delta, if any."""
        self.edition, self.building, self._book = edition, building, edition.sheet.book
        self.columns: list[dict[str, Array]] = [{}, {}]
        self.cases: dict[str, Array] = {}  # static, as forces
        self._weight_and_periods(positions.modes(CENTERED))
        self.pushes = [building.lateral(axis, *edition.pattern(sheet)) for axis, sheet in enumerate(edition.sheets)]
        self._irregularities = self._find_irregularities()
        self._static_forces()
        self._book.part = parts.IRREGULAR
        self._static_allowed = edition.static_allowed()
        edition.check_layout(building, self.pushes)
        self.route = self._route()
        self.shifts = around(USUAL_ECCENTRICITY) if self.route == "mass-shift" else [CENTERED]
        self._book.part = parts.SCALING
        problems = [positions.modes(shift) for shift in self.shifts]
        self._check_modes(problems)
        self.dynamic = Dynamic.of(edition, building, problems, [positions.mass(shift) for shift in self.shifts])
        self.directional, self.minor = self._directions()
        self._torques()
        self._drifts(loads, softening)
        self._book.part = SCOPE
        edition.sheet.say("Not checked or applied", edition.left_out())

    def _weight_and_periods(self, modes: ModeRecord) -> None:
        building, main = self.building, self.edition.sheet
        self._book.part = parts.PERIOD
        main.state("Base", "z", building.base, unit=building.structure.units.length, how=building.base_is)
        how = "the mass above the base"
        main.state("Seismic weight", "W", building.weight, self.edition.clauses["weight"], "force", how)
        if self.edition.code.cracked is None:
            main.say("Stiffness", "as the sections give it", why="no preset for cracking is asked for")
        roof = building.roof
        length, how = building.structure.units.length, f"to {building.names[roof]}"
        how += f": {building.heights[roof]:g} {length}; the formulas take metres" * (length != "m")
        main.state("Height", "hn", building.heights[roof] / building.metre, unit="m", how=how)
        main["N"] = (building.storeys.carries[:, roof] & building.is_storey).sum()
        lowest = building.floors.plan[building.is_storey & (building.below < 0)]
        for axis, sheet in enumerate(self.edition.sheets):
            # By mass alone, a stiff and heavy podium would lend its own short period to the tower on it.
            levers = building.masses[:, axis] * building.point_heights
            shares = modes.participation[:, axis] * (levers @ modes.states[axis : 6 * len(levers) : 6]) / levers.sum()
            mode = int(np.round(shares, 9).argmax())
            how = f"mode {mode + 1}, with {shares[mode]:.0%} of the overturning"
            sheet.state("Computed period", "T1", 2 * np.pi / modes.omega[mode], unit="s", how=how)
            sheet["d"] = max(float(np.ptp(lowest[:, :, axis])) / building.metre, 1e-6)
            self.edition.period(sheet)

    def _find_irregularities(self) -> dict[str, Irregularity]:
        edition, sheet = self.edition, self.edition.sheet
        self._book.part = parts.IRREGULAR
        findings, found = edition.findings(self.building, self.pushes), {}
        declared, clause = edition.declared, edition.clauses["irregular"]
        for word, name in edition.irregularities.items():
            finding = findings.get(word)
            source = "declared" if word in declared else "model" if finding else "assumed"
            present = declared.get(word, bool(finding and finding.present))
            found[word] = Irregularity(present, source, finding.figure if finding else None)
            if source != "assumed":
                state = "present" if present else "absent"
                verdict = f"declared {state}" if word in declared else f"{state}, from the model"
                verdict += ", against the model" * bool(finding and finding.present != present)
                sheet.say(f"{name}, {word}", verdict, clause, finding.words if finding else "")
        if assumed := [word for word, one in found.items() if one.source == "assumed"]:
            sheet.say("Neither looked for nor declared", "assumed absent", clause, ", ".join(assumed))
        edition.irregular = {word for word, one in found.items() if one.present}
        return found

    def _static_forces(self) -> None:
        self._book.part = parts.STATIC
        building = self.building
        feet = (building.heights - building.storeys.height) / building.heights[building.roof]
        for sheet, push, columns in zip(self.edition.sheets, self.pushes, self.columns, strict=True):
            self.edition.static_shear(sheet)
            self.cases[STATIC_CASES[push.axis]] = sheet["V"] * push.forces
            columns["weight"] = building.weights
            columns["static_force"] = sheet["V"] * push.floor_forces
            columns["static_shear"] = sheet["V"] * push.storeys("shear")
            reduction = self.edition.overturning_factors(sheet, feet)
            columns["static_overturning"] = sheet["V"] * push.storeys("overturning") * reduction

    def _route(self) -> str:
        edition, sheet, clause = self.edition, self.edition.sheet, self.edition.clauses["torsion"]
        self._book.part = parts.TORSION
        ratios = np.array([push.edge_ratios(0.10) for push in self.pushes])
        for columns, along in zip(self.columns, ratios, strict=True):
            columns["edge_ratio"] = along
        axis, floor = np.unravel_index(np.nanargmax(np.round(ratios, 9)), ratios.shape)
        how = f"worse edge over mean displacement, forces at +-0.10 D; {self.building.names[floor]} along {'XY'[axis]}"
        sheet.state("Torsional sensitivity", "B", ratios[axis, floor], edition.clauses.get("B", NO_CLAUSE), how=how)
        against, asked = edition.against_shifts(), edition.code.accidental_torsion
        if against and asked == "mass-shift":
            problem = f"{edition.name} {clause.number} does not allow mass shifts here: {against}."
            raise InputError(
                f'{problem} Use "static-torques", or remove this key.', *edition.place, "accidental_torsion"
            )
        route = str(asked or ("static-torques" if against else "mass-shift"))
        if route == "mass-shift" and "e" in self._book.overrides:
            problem = 'it moves the static forces, not the masses. Set accidental_torsion = "static-torques" with it.'
            raise InputError(problem, *edition.place, "override", "e")
        why = f"no mass shifts: {against}" if against else "both routes are allowed"
        sheet.say("Route", "masses shifted by +-0.05 D" if route == "mass-shift" else "static torques", clause, why)
        return route

    def _check_modes(self, problems: list[ModeRecord]) -> None:
        for axis, sheet in enumerate(self.edition.sheets):
            sheet["reached"] = min((one.participation[:, axis] ** 2).sum() / one.movable[axis] for one in problems)
            sheet.check(
                "Share of the mass in the modes", "reached >= 0.9", self.edition.clauses.get("modes", NO_CLAUSE)
            )

    def _directions(self) -> tuple[str, float]:
        edition, code, clause = self.edition, self.edition.code, self.edition.clauses["directions"]
        usual, together = edition.required_directions()
        rule = str(code.directional or ("cqc3" if code.minor is not None else usual))
        minor = 1.0 if code.minor is None else float(code.minor)
        if together and (rule == "separate" or minor < 1):
            key = "directional" if rule == "separate" else "minor"
            problem = f"{edition.name} {clause.number} combines both directions in full here: {together}. Remove it."
            raise InputError(problem, *edition.place, key)
        words = {"cqc3": f"CQC3, minor {minor:g}", "srss": "SRSS", "separate": "each axis alone"}.get(rule, rule)
        edition.sheet.say("Directions", words, clause, together or "each axis is scaled before they are combined")
        return rule, minor

    def _torques(self) -> None:
        """Without them, the static procedure's own are still given as load cases."""
        self._book.part, clause = parts.TORSION, self.edition.clauses["torsion"]
        for main, push in zip(self.edition.sheets, self.pushes, strict=True):
            sheet = main if self.route == "static-torques" else main.aside()
            cases = [push.torques(offsets) for offsets in self.edition.offsets(sheet, push)]
            self.cases[STATIC_CASES[2 + push.axis]] = sheet["V"] * cases[0].forces
            if self.route == "static-torques":
                for_forces, for_drifts = self.edition.torque_shears(sheet)
                shear = sheet.work("Shear behind the torques", f"Vtor = {for_forces}", clause, "force")
                moving = sheet.work("The same for deflections", f"Vtor_def = {for_drifts}", clause, "force")
                self.dynamic.torques[push.axis] = shear * np.column_stack([case.state for case in cases])
                self.dynamic.torque_gains[push.axis] = moving / shear

    def _drifts(self, loads: Array, softening: Array | None) -> None:
        self._book.part = parts.DRIFT
        building, sheets, operator = self.building, self.edition.sheets, self.building.recovery.operator
        at_edges = [self.edition.drift_rule(sheet) for sheet in sheets]
        for sheet, push in zip(sheets, self.pushes, strict=True):
            self._stability(sheet, push, loads, softening)
            self.dynamic.amplify(push.axis, sheet["amplification"], sheet["second_order"])
        for axis, (sheet, columns) in enumerate(zip(sheets, self.columns, strict=True)):
            edges = operator[building.recovery.layout.index("edges")[:, 2 + axis].ravel()]
            rows = edges if at_edges[axis] else building.central_drifts[axis]
            drifts = self.dynamic.deflections(rows, self.directional, self.minor).reshape(len(loads), -1).max(axis=1)
            limits = self.edition.drift_limits(sheet, building, axis)
            floor = int(np.where(building.is_storey, np.round(drifts / limits, 9), -1).argmax())
            how = f"under {building.names[floor]}, at {'an edge' if at_edges[axis] else 'the center of mass'}"
            sheet.state("Design drift ratio", "drift", drifts[floor], how=how)
            limit = "limit" if limits[floor] == sheet["limit"] else f"{limits[floor]:g}"
            sheet.check("Drift", f"drift <= {limit}", self.edition.clauses["drift"])
            columns["drift_ratio"] = drifts
            for quantity in ("shear", "overturning"):
                rows = operator[building.storey_rows(f"{quantity}_{sheet.axis}")]
                columns[quantity] = self.dynamic.forces_along(rows, axis)

    def _stability(self, sheet: Sheet, push: Push, loads: Array, softening: Array | None) -> None:
        give = np.where(self.building.is_storey, abs(ratio(push.drift_ratio, push.storeys("shear"))), 0)
        seen = loads * give if softening is None else loads * give / (1 + softening * give)
        floor = int(np.round(seen, 12).argmax())
        sheet["P"], sheet["Vs"] = loads[floor], abs(sheet["V"] * push.storeys("shear")[floor]) or 1.0
        sheet["slope"] = abs(sheet["V"] * push.drift_ratio[floor])
        label = f"Gravity load times drift ratio over shear, under {self.building.names[floor]}"
        if softening is not None:
            sheet.work(label, "theta_m = P*slope/Vs")
            sheet.state("Share of that load in the model's P-delta", "seen", softening[floor] / loads[floor])
            sheet.work("Less the P-delta that is in that drift", "theta_e = theta_m/(1 + seen*theta_m)")
        else:
            sheet.work(label, "theta_e = P*slope/Vs")
        self.edition.stability(sheet, softening is not None)
        self.columns[push.axis]["stability"] = seen * ratio(sheet["theta"], sheet["theta_e"])

    def record(self, compare: dict[str, CodeDesign]) -> CodeDesign:
        x, y = (
            AxisDesign(
                **vars(scalings[CENTERED.name]),
                period=sheet["T"],
                amplification=sheet["amplification"],
                second_order=sheet["second_order"],
                drift_limit=sheet["limit"],
                positions=scalings,
                storeys={name: np.where(self.building.is_storey, values, np.nan) for name, values in columns.items()},
            )
            for sheet, scalings, columns in zip(self.edition.sheets, self.dynamic.scalings, self.columns, strict=True)
        )
        steps = sorted(self._book.steps, key=lambda step: parts.PARTS.index(step.part))
        main = self.edition.sheet
        return CodeDesign(
            self.edition.name,
            main["W"],
            main["B"],
            self.route,
            self._static_allowed,
            self._irregularities,
            x,
            y,
            steps,
            compare,
        )
