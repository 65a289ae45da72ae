"""Warnings about numbers that are valid, but look as if they were meant in other units."""

from __future__ import annotations

from femrs.common import units as u
from femrs.common.messages import Log
from femrs.inputs.schema import core as schema
from femrs.inputs.sections import compute_section_size

_GRAVITY_TOLERANCE = 0.05
_MAX_MODULUS = 2000  # GPa
_MAX_DENSITY = 15_000  # kg/m3: above steel and lead, but below the unit weight of masonry mistaken for its density
_MIN_MODULUS = 1  # GPa, for a material that is denser than _MASONRY_DENSITY
_MASONRY_DENSITY = 1500  # kg/m3
_MAX_FRAME_SIZE = 3.5  # m: just under a frame of 12 inches that is entered as feet
_MAX_SHELL_THICKNESS = 2.4  # m: just under a shell of 8 inches that is entered as feet
_MAX_ASPECT_RATIO = 8  # of the longer side of a flanged shape to its shorter side
_MAX_PERIOD = 8  # s: longer than the period of an isolated building
_MAX_PERIOD_RATIO = 5  # of the computed period to the empirical one


def warn_if_units_look_wrong(model: schema.PlainModel, units: u.UnitSystem, log: Log) -> None:
    """Warn if gravity, a material property or a section size is far outside its usual range."""
    standard_gravity = u.UnitSystem.with_standard_gravity(units.force, units.length).gravity
    if abs(units.gravity / standard_gravity - 1) > _GRAVITY_TOLERANCE:
        log.warn(
            f"gravity is {units.gravity:g} {units.length}/s2, but the Earth's is {standard_gravity:.5g}. "
            "Every weight, and every spectrum in g, scales with it. Check its units."
        )
    for name, material in model.materials.items():
        _warn_if_material_is_unusual(name, material, units, log)
    for name, section in model.sections.items():
        _warn_if_section_is_large(name, section, units, log)


def _warn_if_material_is_unusual(name: str, material: schema.Material, units: u.UnitSystem, log: Log) -> None:
    gigapascals = material.E * units.get_si_factor(u.STRESS) / 1e9
    if gigapascals > _MAX_MODULUS:
        log.warn(
            f'Material "{name}" has E = {gigapascals:,.0f} GPa, stiffer than any real material. Unless it is '
            'meant to be rigid, check the units; E can be written as "30 GPa".'
        )
    density = material.density * units.get_si_factor(u.DENSITY)
    if density > _MAX_DENSITY:
        log.warn(
            f'Material "{name}" has a density of {density:,.0f} kg/m3. Density is mass, not weight, '
            'per volume in the model\'s units; it can be written as "2400 kg/m3".'
        )
    elif density > _MASONRY_DENSITY and gigapascals < _MIN_MODULUS:
        log.warn(
            f'Material "{name}" has E = {1000 * gigapascals:.3g} MPa, far softer than masonry or concrete. Unless '
            'it is soil, check the units; E can be written as "30 GPa" or "4000 ksi".'
        )


def _warn_if_section_is_large(name: str, section: schema.Section, units: u.UnitSystem, log: Log) -> None:
    if isinstance(section, schema.General):
        return
    size: float
    if isinstance(section, schema.ShellSection):
        size = section.thickness
        limit, adjective = _MAX_SHELL_THICKNESS, "thick"
    else:
        size = min(compute_section_size(section))
        if isinstance(section, schema.FlangedSection) and max(compute_section_size(section)) > _MAX_ASPECT_RATIO * size:
            size = max(compute_section_size(section))  # the unit may be missing from one side only
        limit, adjective = _MAX_FRAME_SIZE, "across"
    if size * units.get_si_factor(u.LENGTH) > limit:
        log.warn(
            f'Section "{name}" is {size:g} {units.length} {adjective}. Check its units; '
            'a size can be written as "600 mm" or "24 in".'
        )


def warn_if_period_is_long(period: float, height: float, log: Log) -> None:
    """Warn if the first period is far too long for a building of this height, in metres.

    This catches a wrong unit in E or in the loads when no single value is out of range.
    """
    empirical_period = 0.075 * height**0.75  # the codes' estimate for a concrete frame
    if period > max(_MAX_PERIOD, _MAX_PERIOD_RATIO * empirical_period):
        log.warn(
            f"Mode 1 has a period of {period:.3g} s, where a building {height:.0f} m high has about "
            f"{empirical_period:.2g} s. Check the units of E, of the loads and of the masses, and look at the mode "
            "shape for a poorly connected part."
        )
