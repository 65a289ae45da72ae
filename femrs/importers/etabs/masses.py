"""The ETABS mass source as nodal masses, which are lumped at the storeys if the file specifies that."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from femrs.common.arrays import Array
from femrs.importers.csi.mass_source import MassSource, log_mass_source
from femrs.importers.csi.tables import get_gravity
from femrs.importers.etabs.elements import MeshedModel
from femrs.importers.etabs.load_patterns import DOWN, LoadPatterns
from femrs.importers.etabs.load_transfer import IN_PLAN, PatternLoads
from femrs.importers.etabs.records import Record, Records
from femrs.importers.import_log import ImportLog
from femrs.inputs.schema.core import DOFS

_JOINT_MASS_KEYWORDS = ("MASSUXUY", "MASSUXUY", "MASSUZ", "MASSRX", "MASSRY", "MASSRZ")  # in the order of DOFS

LoadFactor = tuple[Record, str, float]  # a record, the load pattern that it names, and that pattern's factor


def add_masses(patterns: LoadPatterns, diaphragm_joints: set[int]) -> dict[int, Array]:
    """Fill the `masses` table and set `vertical_mass`. Return the six masses of each joint."""
    model = patterns.model
    layout = model.layout
    source, has_lateral_mass = _read_mass_source(patterns)
    log_mass_source(model.tables, source, patterns.compute_weights(), model.log)
    gravity = get_gravity(model.tables)
    weights = defaultdict(float, _compute_member_weights(patterns, source, gravity))
    for key, factor in source.loads.items():
        for joint, weight in patterns.loads[key].weights.items():
            weights[joint] += factor * weight

    masses: dict[int, Array] = defaultdict(lambda: np.zeros(6))
    for joint, weight in weights.items():
        if weight > 0 and joint in model.used_joints:  # a net upward load has no mass
            masses[joint][:3] = weight / gravity
    for record in layout.records.get_table("POINTASSIGN", 2).values():
        added = [record.read_nonnegative(keyword, 0.0) for keyword in _JOINT_MASS_KEYWORDS]
        if any(added) and source.added:
            joint = layout.find_joint(record)
            if joint in model.used_joints:
                masses[joint] += added
            else:
                model.log.add_omission(
                    "Masses on joints that are connected to nothing", record.line, changes_results=True
                )
    if source.at_floors:
        _lump_at_storeys(model, masses, diaphragm_joints)

    is_included = np.where(IN_PLAN, has_lateral_mass, source.vertical)
    for joint in sorted(masses):
        masses[joint][~is_included] = 0.0
        if entry := {dof: value for dof, value in zip(DOFS, masses[joint].tolist(), strict=True) if value}:
            model.tables["masses"][layout.joints.names[joint]] = entry
    model.tables["analysis"]["vertical_mass"] = source.vertical
    return masses


def _compute_member_weights(patterns: LoadPatterns, source: MassSource, gravity: float) -> dict[int, float]:
    """Return the members' own and added mass at each joint, times g. It takes the same paths as a gravity load."""
    layout = patterns.model.layout
    loads = PatternLoads()
    if source.elements:
        patterns.add_self_weight(loads, gravity, "mass")
    for line in layout.lines.values():
        added = line.record.read_nonnegative(line.record.pick("ADDEDMASS", "LINEMASS", "MASS"), 0.0)
        if added and source.added:
            patterns.transfer.add_uniform_line_load(loads, line, DOWN * added * gravity)
    for area in layout.areas.values():
        added = area.record.read_nonnegative(area.record.pick("ADDEDMASS", "AREAMASS", "MASS"), 0.0)
        if added and source.added:
            patterns.transfer.add_area_load(loads, area, DOWN * added * gravity)
    return loads.weights


def _read_mass_source(patterns: LoadPatterns) -> tuple[MassSource, bool]:
    """Return the mass source, or the default of ETABS if the file has none, and whether it includes lateral mass."""
    records, log = patterns.model.layout.records, patterns.model.log
    if records.get_rows("MASSOPTIONS"):
        source, factors = _read_mass_options(records)
        has_lateral_mass = True
    else:
        record = _find_default_source(records, log)
        source, factors = _read_named_source(records, record)
        has_lateral_mass = record.read_flag("INCLUDELATERALMASS", True)
        if record.read_flag("INCLUDEMOVE"):
            text = "The mass source's shift of the diaphragms' mass; use accidental_torsion instead"
            log.add_omission(text, record.line, changes_results=True)
    for row, name, factor in factors:
        key = patterns.find_key(row, name)
        source.loads[key] = source.loads.get(key, 0.0) + factor
        if key in patterns.incomplete:
            log.add_omission(
                "The mass of loads that were not imported", patterns.incomplete[key][0], changes_results=True
            )
    return source, has_lateral_mass


def _read_mass_options(records: Records) -> tuple[MassSource, list[LoadFactor]]:
    """Return the mass source of an older file, which has MASSOPTIONS records, and its load factors."""
    record = records.get_merged("MASSOPTIONS")
    kind = record.read_word("SOURCE", "MASS")
    rows = [row for row in records.get_rows("MASSOPTIONS") if "LOAD" in row and "LOAD" in kind]
    factors = [(row, row.read_text("LOAD"), row.read_number("FACTOR")) for row in rows]
    source = MassSource(
        elements=kind != "LOADS",
        added=kind != "LOADS",
        vertical=not record.read_flag("LATERALONLY", True),
        at_floors=record.read_flag("STORYLEVELONLY", True),
        line=record.line,
    )
    return source, factors


def _find_default_source(records: Records, log: ImportLog) -> Record:
    """Return the record of the default mass source, which is empty if there is none, and log the others."""
    sources = list(records.get_table("MASSSOURCE").values()) or [Record("MASSSOURCE", 0, [""])]
    default = next((record for record in sources if record.read_flag("ISDEFAULT")), sources[0])
    for record in sources:
        if record is not default:
            log.add_omission("Mass sources other than the default one", record.line, changes_results=False)
    return default


def _read_named_source(records: Records, record: Record) -> tuple[MassSource, list[LoadFactor]]:
    """Return the mass source of a MASSSOURCE record, and its load factors."""
    rows = records.get_named("MASSSOURCELOAD", record.get_name())
    factors = []
    if rows and record.read_flag("INCLUDELOADS"):
        factors = [(row, row.get_name(1), row.parse_number(row.get_name(2))) for row in rows]
    source = MassSource(
        elements=record.read_flag("INCLUDEELEMENTS", True),
        added=record.read_flag("INCLUDEADDEDMASS", True),
        vertical=record.read_flag("INCLUDEVERTICALMASS"),
        at_floors=record.read_flag("LUMPATSTORIES", True),
        line=record.line,
    )
    return source, factors


def _lump_at_storeys(model: MeshedModel, masses: dict[int, Array], diaphragm_joints: set[int]) -> None:
    """Move the lateral mass of joints between storeys to the storeys.

    The mass of a joint in the file goes to the nearest storey. That of a joint added by the mesh is shared by the
    lever rule, which gives each storey the mass that it would get from an undivided wall.
    """
    storeys, joints = model.layout.storeys.values(), model.joints
    if len([storey for storey in storeys if storey.below is None]) > 1:
        model.log.add_approximation("With several towers, mass stays where it is, and is not lumped at the storeys")
        return
    joints_at_level: dict[float, list[int]] = {storey.z: [] for storey in storeys}
    for joint in sorted(model.used_joints):
        if joints.get_z(joint) in joints_at_level:
            joints_at_level[joints.get_z(joint)].append(joint)
    levels = sorted(z for z, on_level in joints_at_level.items() if on_level)
    if not levels:
        return
    trees = [KDTree(joints.get_xyz(joints_at_level[z])[:, :2]) for z in levels]
    for joint in list(masses):
        *xy, z = joints.coordinates[joint]
        if z in joints_at_level or joint in diaphragm_joints:
            continue
        below, upper_share = divmod(float(np.interp(z, levels, range(len(levels)))), 1)
        if joints.is_drawn(joint) and abs(upper_share - 0.5) > 1e-6:
            upper_share = round(upper_share)
        lateral_mass = masses[joint] * IN_PLAN
        masses[joint] -= lateral_mass
        for level, share in ((int(below), 1 - upper_share), (int(below) + 1, upper_share)):
            if share:
                nearest = joints_at_level[levels[level]][trees[level].query(xy)[1]]
                masses[nearest] += share * lateral_mass
