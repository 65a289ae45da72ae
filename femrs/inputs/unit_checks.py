"""Numbers that are legal but look as if they were meant in other units."""

from __future__ import annotations

from femrs.common import units as u
from femrs.common.messages import Log
from femrs.inputs.schema import core as schema
from femrs.inputs.sections import sides

_STIFFEST = 2000  # GPa
_DENSEST = 15_000  # kg/m3: above steel and lead, below masonry's weight mistaken for its mass
_SOFTEST = 1  # GPa, of anything as dense as masonry, concrete or steel
_STOUTEST, _THICKEST = 3.5, 2.4  # m: under a frame of 12 inches, and a shell of 8, typed as feet
_SLOWEST = 8  # seconds: longer than an isolated building's period
_SLIMMEST = 8  # a flanged shape's longer side over its shorter


def warn_of_slips(model: schema.PlainModel, units: u.UnitSystem, log: Log) -> None:
    standard = u.UnitSystem.standard(units.force, units.length).gravity
    if abs(units.gravity / standard - 1) > 0.05:
        log.warn(
            f"gravity is {units.gravity:g} {units.length}/s2, but the Earth's is {standard:.5g}. "
            "Every weight, and every spectrum in g, scales with it. Check its units."
        )
    for name, material in model.materials.items():
        if (gigapascals := material.E * units.in_si(u.STRESS) / 1e9) > _STIFFEST:
            log.warn(
                f'Material "{name}" has E = {gigapascals:,.0f} GPa, stiffer than any that exists. Unless it is '
                'meant to be rigid, check its units; it can be written as "30 GPa".'
            )
        density = material.density * units.in_si(u.DENSITY)
        if density > _DENSEST:
            log.warn(
                f'Material "{name}" has a density of {density:,.0f} kg/m3. Density is mass, not weight, '
                'per volume in the model\'s units; it can be written as "2400 kg/m3".'
            )
        elif density > 1500 and gigapascals < _SOFTEST:
            log.warn(
                f'Material "{name}" has E = {1000 * gigapascals:.3g} MPa, far softer than masonry or concrete. Unless '
                'it is soil, check its units; it can be written as "30 GPa" or "4000 ksi".'
            )
    for name, section in model.sections.items():
        if isinstance(section, schema.General):
            continue
        is_shell = isinstance(section, schema.ShellSection)
        size = section.thickness if isinstance(section, schema.ShellSection) else min(sides(section))
        if isinstance(section, schema.Plated) and max(sides(section)) > _SLIMMEST * size:
            size = max(sides(section))  # a unit left off one side alone
        if size * units.in_si(u.LENGTH) > (_THICKEST if is_shell else _STOUTEST):
            log.warn(
                f'Section "{name}" is {size:g} {units.length} {"thick" if is_shell else "across"}. Check its units; '
                'a size can be written as "600 mm" or "24 in".'
            )


def warn_of_period(period: float, metres: float, log: Log) -> None:
    """`metres` is the building's height. A slip in E or in the loads shows here when nothing else is out of range."""
    usual = 0.075 * metres**0.75  # the codes' estimate for a concrete frame
    if period > max(_SLOWEST, 5 * usual):
        log.warn(
            f"Mode 1 has a period of {period:.3g} s, where a building {metres:.0f} m high has about {usual:.2g} s. "
            "Check the units of E, of the loads and of the masses, and look at the mode for a loose part."
        )
