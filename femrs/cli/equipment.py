"""`femrs equipment`."""

from __future__ import annotations

import os
import re
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from femrs.cli.record_options import finish, number
from femrs.common import units as u
from femrs.common.formatting import columns, figure
from femrs.common.messages import InputError, Log, quoted
from femrs.ground_motion.equipment import PEAKS, one_mass, resultants
from femrs.inputs.schema import values as v
from femrs.inputs.spectra import USUAL_DAMPING

if TYPE_CHECKING:
    from femrs.common.arrays import Array

_QUANTITY = re.compile(r"\s*[-+]?[\d.,]+(?:[eE][-+]?\d+)?\s*(.*)", re.DOTALL)
_LABELS = {"omega": "Circular frequency", "acceleration_g": "Acceleration"}


def run(options: Namespace) -> None:
    log, units = Log(), _units(options)
    damping = USUAL_DAMPING if options.damping is None else number(options.damping, v.Fraction, "--damping")
    counts = {len(options.stiffness), len(options.spectrum)}
    if max(counts) > 3 or len(counts - {1}) > 1:
        raise InputError(
            "give --stiffness and --spectrum each once for all directions, or once for each of X, Y and Z."
        )
    axes = "xyz"[: max(counts)]
    mass = _mass(options.weight, units)
    springs = [number(text, v.Stiffness, "--stiffness", units) for text in options.stiffness]
    if not all(springs):
        raise InputError("it must be above zero.", "--stiffness")
    spectra = [_spectrum(text, options.spectrum_unit, damping, units, log) for text in options.spectrum]
    if len(axes) == 3 and len(spectra) == 1:
        log.note("The one spectrum acts vertically too.")
    found = {axis: one_mass(mass, springs[i % len(springs)], spectra[i % len(spectra)]) for i, axis in enumerate(axes)}
    by_peak = {key: resultants([one[key] for one in found.values()]) for key in PEAKS}
    combined = {rule: {key: by_peak[key][rule] for key in PEAKS} for rule in by_peak["force"]}
    for one in (*found.values(), *combined.values()):
        one["acceleration_g"] = one["acceleration"] / units.gravity
    for axis, one in found.items():
        if not 0.1 <= one["frequency"] <= 1000:
            log.warn(f"The frequency along {axis.upper()} is {one['frequency']:.3g} Hz. Check the units.")

    length = units.length
    names = {"omega": "rad/s", "frequency": "Hz", "period": "s", "acceleration_g": "g", "acceleration": f"{length}/s2"}
    names |= {"velocity": f"{length}/s", "displacement": length, "force": units.force}
    shown = found | combined if len(axes) > 1 else found
    cells = [[_LABELS.get(key, key.capitalize()) for key in names], list(names.values())]
    cells += [[figure(one[key]) if key in one else "" for key in names] for one in shown.values()]
    head = f"Weight {figure(mass * units.gravity)} {units.force}, mass {figure(mass)} {units.mass}"
    lines = [f"{head}, damping {100 * damping:g} %", "", *columns(["<", "<", *map(str.upper, shown)], cells)]
    if len(axes) > 1:
        lines += [
            "",
            "The last three are resultants: of all peaks at once, or of the largest with 30 or 40 % of the rest.",
        ]
    tree: dict[str, Any] = {"mass": mass, "damping": damping, "directions": found, "combined": combined}
    finish(options, tree | {"units": {"mass": units.mass, **names}}, lines, log)


def _units(options: Namespace) -> u.UnitSystem:
    if options.units is not None:
        words, flag = re.split(r"[,\s]+", options.units.strip()), "--units"
    else:
        given = [("--weight", options.weight), *(("--stiffness", text) for text in options.stiffness)]
        for flag, text in (*given, ("--gravity", options.gravity or "")):
            if (found := _QUANTITY.fullmatch(text)) and not found[1]:
                raise InputError(f'{quoted(text)} has no unit. Write one, as in "20 kN", or give --units kN,m.', flag)
        found = _QUANTITY.fullmatch(options.stiffness[0])
        words, flag = found[1].split("/") if found else [], ""
    forces = {name.lower(): name for name in u.FORCES} | {"lb": "lbf", "lbs": "lbf", "kips": "kip"}
    force, length = [word.strip().lower() for word in words] if len(words) == 2 else ("", "")
    if force in forces and length in u.LENGTHS:
        units = u.UnitSystem.standard(forces[force], length)
    elif flag:
        raise InputError(f"give a force ({', '.join(u.FORCES)}) and a length ({', '.join(u.LENGTHS)}).", flag)
    else:
        units = u.UnitSystem.standard("kN", "m")
    if options.gravity is None:
        return units
    gravity = number(options.gravity, v.Gravity, "--gravity", units)
    if abs(gravity / units.gravity - 1) > 0.05:
        raise InputError(f"the Earth's is {units.gravity:.5g} {units.length}/s2. Check its unit.", "--gravity")
    return replace(units, gravity=gravity)


def _mass(text: str, units: u.UnitSystem) -> float:
    """A bare number and "lb" are weights."""
    try:
        mass = number(text, v.Force, "--weight", units) / units.gravity
    except InputError as error:
        try:
            mass = number(text, v.Mass, "--weight", units)
        except InputError:
            raise error from None
    if mass <= 0:
        raise InputError("it must be above zero.", "--weight")
    return mass


def _spectrum(text: str, unit: str | None, damping: float, units: u.UnitSystem, log: Log) -> Callable[[Array], Array]:
    found = _QUANTITY.fullmatch(text)
    if found and not os.path.exists(text) and not re.search(r"[.:]\w", found[1]):
        if not found[1] and unit is None:
            raise InputError(f'{quoted(text)} has no unit. Write one, as in "0.6 g".', "--spectrum")
        try:
            value = v.Number.read(units.read(text if found[1] else f"{text} {unit}", u.ACCELERATION), units)
        except ValueError as error:
            raise InputError(str(error), "--spectrum") from None
        if value < 0:
            raise InputError("a spectrum is never negative.", "--spectrum")
        return lambda periods: np.full(len(periods), float(value))

    from femrs.cli.design_spectrum import design_spectrum

    given = design_spectrum(text, unit, "--spectrum-unit", damping, log, units)
    return lambda periods: given.psa(periods) / units.in_si(u.ACCELERATION)
