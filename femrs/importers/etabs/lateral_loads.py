"""The seismic and wind load patterns that an ETABS file defines in full: by a coefficient, or floor by floor."""

from __future__ import annotations

import re
from collections import defaultdict
from copy import deepcopy

import numpy as np

from femrs.common.arrays import Array
from femrs.common.messages import quote
from femrs.importers.csi.tables import get_gravity
from femrs.importers.etabs.diaphragms import Diaphragm
from femrs.importers.etabs.load_patterns import LoadPatterns
from femrs.importers.etabs.load_transfer import PatternLoads
from femrs.importers.etabs.records import Record, make_key

_STEP = re.compile(r"([XY])(?:([+-])ECC)?")  # a direction and the sign of its eccentricity, as in "X+ECC"
_MAX_HEIGHT_EXPONENT = 10


class LateralLoads:
    """Adds seismic and wind loads to their patterns."""

    def __init__(self, patterns: LoadPatterns, diaphragms: list[Diaphragm], masses: dict[int, Array]) -> None:
        self._patterns = patterns
        self._layout = patterns.model.layout
        self._joints = self._layout.joints
        self._diaphragms = {make_key(diaphragm.storey.name, diaphragm.label): diaphragm for diaphragm in diaphragms}
        self._masses = {joint: float(mass[0]) for joint, mass in masses.items() if mass[0]}

    def read(self) -> None:
        """Add the loads of each pattern, or mark the pattern as incomplete."""
        rows_by_pattern: dict[str, list[Record]] = defaultdict(list)
        for row in self._layout.records.get_rows("SEISMIC", "WIND"):
            rows_by_pattern[make_key(row.get_name())].append(row)
        for first, *others in rows_by_pattern.values():
            pattern = first.look_up(first.get_name(), self._patterns.loads, "load pattern")
            if user_loads := [row for row in (first, *others) if "USERLOAD" in row]:
                problem = self._add_user_loads(pattern, user_loads)
            elif "SHEARCOEFF" in first:
                self._add_steps(pattern, first, others)
                continue
            else:
                problem = "ETABS generates its forces from a building code, and the file does not contain them"
            if problem:
                self._patterns.mark_incomplete(first, first.get_name(), problem)

    def _add_steps(self, pattern: PatternLoads, row: Record, others: list[Record]) -> None:
        """Add a pattern that is given by a coefficient. Each direction and eccentricity becomes a load case."""
        matches = [_STEP.fullmatch(word) for word in row.read_word("DIR").split()]
        if not matches or not all(matches):
            raise row.make_error('DIR must have a form such as "X", "Y+ECC" or "X X-ECC".', "DIR")
        if make_key(row.get_name()) in self._patterns.incomplete:
            return
        steps = {f"{row.get_name()} ({step[0]})": step for step in matches if step}
        if len(steps) == 1:
            self._add_coefficient_loads(pattern, next(iter(steps.values())), row, others)
            return
        for name, step in steps.items():
            loads = deepcopy(pattern)  # the pattern's other loads act in every step
            self._patterns.loads[make_key(name)] = loads
            self._patterns.defined[make_key(name)] = Record("LOADPATTERN", row.line, [name])
            self._add_coefficient_loads(loads, step, row, others)
        self._patterns.split.add(make_key(row.get_name()))
        text = f"Load pattern {quote(row.get_name())} became the load cases {', '.join(map(quote, steps))}"
        self._layout.log.note(f"{text}. Combinations that use it are left out: write one for each", row.line)

    def _add_coefficient_loads(
        self, pattern: PatternLoads, step: re.Match[str], row: Record, others: list[Record]
    ) -> None:
        """Add a base shear of the coefficient times the weight, distributed by weight times a power of height."""
        axis = "XY".index(step[1])
        bottom, top = (
            row.look_up(row.read_text(keyword), self._layout.storeys, "storey").z
            for keyword in ("BOTTOMSTORY", "TOPSTORY")
        )
        joints = [joint for joint in self._masses if bottom < self._joints.get_z(joint) <= top]
        if not joints:
            return
        masses = np.array([self._masses[joint] for joint in joints])
        heights = (self._joints.get_xyz(joints)[:, 2] - bottom) / (top - bottom)
        weights = masses * heights ** min(row.read_nonnegative("HEIGHTEXPONENT", 1.0), _MAX_HEIGHT_EXPONENT)
        base_shear = row.read_number("SHEARCOEFF") * masses.sum() * get_gravity(self._patterns.model.tables)
        forces = dict(zip(joints, (base_shear * weights / weights.sum()).tolist(), strict=True))
        for joint, force in forces.items():
            pattern.joints[joint][axis] += force

        overwrites = _read_eccentricity_overwrites(others)
        if step[2] is None:
            return
        sign = 1 if step[2] == "+" else -1
        if axis == 0:
            sign = -sign  # a force along +X on the +Y side gives a clockwise torque
        for key, diaphragm in self._diaphragms.items():
            width = np.ptp(self._joints.get_xyz(diaphragm.joints)[:, 1 - axis])
            eccentricity = overwrites.get(key, row.read_number("ECC", 0.0) * width)
            force = sum(forces.get(joint, 0.0) for joint in diaphragm.joints)
            self._add_diaphragm_load(pattern, diaphragm, np.zeros(2), sign * eccentricity * force)

    def _add_user_loads(self, pattern: PatternLoads, rows: list[Record]) -> str:
        """Add loads that are given floor by floor. Return the reason if they cannot be imported, or else ""."""
        for row in rows:
            words = row.fields["USERLOAD"]
            if words and words[0].upper() == "SET" and words[1:2] != ["1"]:
                return "it has several sets of loads"
            force = np.array([row.read_number("FX", 0.0), row.read_number("FY", 0.0)])
            torque = row.read_number("MZ", 0.0)
            if not force.any() and not torque:
                continue
            diaphragm = self._diaphragms.get(make_key(*words[-2:]))
            if diaphragm is None:
                return "it loads a diaphragm that is not in the model"
            if "XLOC" in row or "YLOC" in row:
                center, _ = self._compute_mass_center(diaphragm)
                arm = np.array([row.read_number("XLOC", 0.0), row.read_number("YLOC", 0.0)]) - center
                torque += arm[0] * force[1] - arm[1] * force[0]
            elif row.read_number("ECC", 0.0):
                text = "The added eccentricity of floor-by-floor seismic loads"
                self._layout.log.add_omission(text, row.line, changes_results=True)
            self._add_diaphragm_load(pattern, diaphragm, force, torque)
        return ""

    def _compute_mass_center(self, diaphragm: Diaphragm) -> tuple[Array, Array]:
        """Return a diaphragm's center of mass, and each joint's share of its mass. Without mass, shares are equal."""
        masses = np.array([self._masses.get(joint, 0.0) for joint in diaphragm.joints])
        shares = masses / masses.sum() if masses.any() else np.full(len(masses), 1 / len(masses))
        return shares @ self._joints.get_xyz(diaphragm.joints)[:, :2], shares

    def _add_diaphragm_load(self, pattern: PatternLoads, diaphragm: Diaphragm, force: Array, torque: float) -> None:
        """Distribute a force and a torque over a diaphragm like inertia forces, which suits a semi-rigid one too."""
        center, shares = self._compute_mass_center(diaphragm)
        tangents = (self._joints.get_xyz(diaphragm.joints)[:, :2] - center) @ [[0, 1], [-1, 0]]
        inertia = shares @ (tangents**2).sum(axis=1)
        if diaphragm.rigid or inertia < self._joints.tolerance**2:
            pattern.torques[diaphragm.name] += float(torque)
            loads = shares[:, None] * force
        else:
            loads = shares[:, None] * (force + tangents * torque / inertia)
        for joint, load in zip(diaphragm.joints, loads, strict=True):
            pattern.joints[joint][:2] += load


def _read_eccentricity_overwrites(rows: list[Record]) -> dict[str, float]:
    """Return the eccentricities, as lengths, that are given for single diaphragms, by storey and label."""
    overwrites = {}
    for row in rows:
        values = row.fields.get("ECCOVERWRITE", [])
        if len(values) == 3:
            overwrites[make_key(*values[:2])] = row.parse_number(values[2])
    return overwrites
