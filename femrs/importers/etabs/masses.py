"""The mass source, as masses at the joints, lumped at the storeys where it asks for that."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from femrs.common.arrays import Array
from femrs.importers.csi.mass_source import MassSource, gravity_of, tell_mass_source
from femrs.importers.etabs.elements import Elements
from femrs.importers.etabs.loading import Pattern
from femrs.importers.etabs.patterns import DOWN, EVEN, WHOLE, Patterns
from femrs.importers.etabs.records import Record, Records, key
from femrs.inputs.schema.core import DOFS

_OF_JOINT = ("MASSUXUY", "MASSUXUY", "MASSUZ", "MASSRX", "MASSRY", "MASSRZ")


def joint_masses(patterns: Patterns, on_floors: set[int]) -> dict[int, Array]:
    """Six for each joint. It also writes them, and the choice of vertical mass, to the tables."""
    elements, layout, account = patterns.loading.elements, patterns.layout, patterns.account
    source, lateral = _source(layout.records, patterns)
    tell_mass_source(elements.tables, source, patterns.weights(), account)
    gravity, own = gravity_of(elements.tables), Pattern()
    if source.elements:
        patterns.add_own(own, gravity, "mass")
    for line in layout.lines.values():
        if (added := line.record.amount(line.record.either("ADDEDMASS", "LINEMASS", "MASS"), 0.0)) and source.added:
            patterns.loading.along(own, line, DOWN * added * gravity, WHOLE, EVEN)
    for area in layout.areas.values():
        if (added := area.record.amount(area.record.either("ADDEDMASS", "AREAMASS", "MASS"), 0.0)) and source.added:
            patterns.loading.over(own, area, DOWN * added * gravity)

    weights = defaultdict(float, own.weights)
    for name, factor in source.loads.items():
        for joint, weight in patterns.loads[name].weights.items():
            weights[joint] += factor * weight
    mass: dict[int, Array] = defaultdict(lambda: np.zeros(6))
    for joint, weight in weights.items():
        if weight > 0 and joint in elements.used:  # a net upward load has no mass
            mass[joint][:3] = weight / gravity
    for record in layout.records.table("POINTASSIGN", 2).values():
        if any(amounts := [record.amount(name, 0.0) for name in _OF_JOINT]) and source.added:
            if (joint := layout.joint_of(record)) in elements.used:
                mass[joint] += amounts
            else:
                account.left_out("Masses on joints that nothing holds", record.line, changes_results=True)
    if source.at_floors:
        _lump(elements, mass, on_floors)
    for joint in sorted(mass):
        mass[joint] *= [lateral, lateral, source.vertical, source.vertical, source.vertical, lateral]
        if entry := {dof: value for dof, value in zip(DOFS, mass[joint].tolist(), strict=True) if value}:
            elements.tables["masses"][layout.joints.names[joint]] = entry
    elements.tables["analysis"]["vertical_mass"] = source.vertical
    return mass


def _source(records: Records, patterns: Patterns) -> tuple[MassSource, bool]:
    """With whether it has lateral mass. With none in the file, ETABS's default."""
    if older := records.rows("MASSOPTIONS"):
        record = records.only("MASSOPTIONS")
        kind = record.word("SOURCE", "MASS")
        loads = [(row, row.text("LOAD"), row.number("FACTOR")) for row in older if "LOAD" in row and "LOAD" in kind]
        vertical, lumped = not record.yes("LATERALONLY", True), record.yes("STORYLEVELONLY", True)
        source, lateral = MassSource(kind != "LOADS", kind != "LOADS", {}, vertical, lumped, record.line), True
    else:
        every = list(records.table("MASSSOURCE").values()) or [Record("MASSSOURCE", 0, [""])]
        record = next((one for one in every if one.yes("ISDEFAULT")), every[0])
        for other in every:
            if other is not record:
                patterns.account.left_out("Mass sources but the default one", other.line, changes_results=False)
        rows = [row for row in records.rows("MASSSOURCELOAD") if key(row.name()) == key(record.name())]
        loads = [(row, row.name(1), row.as_number(row.name(2))) for row in rows if record.yes("INCLUDELOADS")]
        chosen = record.yes("INCLUDEELEMENTS", True), record.yes("INCLUDEADDEDMASS", True)
        vertical, lumped = record.yes("INCLUDEVERTICALMASS"), record.yes("LUMPATSTORIES", True)
        source, lateral = MassSource(*chosen, {}, vertical, lumped, record.line), record.yes("INCLUDELATERALMASS", True)
        if record.yes("INCLUDEMOVE"):
            text = "The mass source's shift of the diaphragms' mass; use accidental_torsion"
            patterns.account.left_out(text, record.line, changes_results=True)
    for row, name, factor in loads:
        name = key(row.find(name, patterns.defined, "load pattern").name())
        source.loads[name] = source.loads.get(name, 0.0) + factor
        if name in patterns.incomplete:
            text = "The mass of loads that were not imported"
            patterns.account.left_out(text, patterns.incomplete[name][0], changes_results=True)
    return source, lateral


def _lump(elements: Elements, mass: dict[int, Array], on_floors: set[int]) -> None:
    """Lateral mass between storeys goes to the nearest. That of the mesh's own joints is shared by the lever rule,
    which gives each storey what it has from an undivided wall."""
    layout, joints = elements.layout, elements.joints
    if sum(storey.below is None for storey in layout.storeys.values()) > 1:
        layout.account.approximated("With several towers, mass stays where it is, and is not lumped at the storeys")
        return
    on_level: dict[float, list[int]] = {storey.z: [] for storey in layout.storeys.values()}
    for joint in sorted(elements.used):
        on_level.get(joints.places[joint][2], []).append(joint)
    levels = sorted(z for z, here in on_level.items() if here)
    trees = [KDTree(joints.xyz(on_level[z])[:, :2]) for z in levels]
    lateral = np.array([1, 1, 0, 0, 0, 1])
    for joint in [j for j in mass if joints.places[j][2] not in on_level and j not in on_floors] if levels else ():
        *xy, z = joints.places[joint]
        below, upper = divmod(float(np.interp(z, levels, range(len(levels)))), 1)
        if joints.is_drawn(joint) and abs(upper - 0.5) > 1e-6:
            upper = round(upper)
        moving = mass[joint] * lateral
        mass[joint] -= moving
        for level, share in ((int(below), 1 - upper), (int(below) + 1, upper)):
            if share:
                mass[on_level[levels[level]][trees[level].query(xy)[1]]] += share * moving
