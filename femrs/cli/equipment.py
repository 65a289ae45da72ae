"""`femrs equipment`: the response of single-mass equipment to a spectrum."""

from __future__ import annotations

import os
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from femrs.cli.shared.arguments import SPECTRUM_FILE_HELP, SPECTRUM_UNIT_HELP, add_json_argument
from femrs.cli.shared.numbers import parse_number
from femrs.cli.shared.output import print_json_or_text
from femrs.common import units as u
from femrs.common.formatting import format_number
from femrs.common.messages import InputError, Log, quote
from femrs.ground_motion.equipment import PEAKS, compute_resultants, compute_sdof_response
from femrs.inputs.schema import values as v
from femrs.inputs.spectra import DEFAULT_DAMPING
from femrs.report.blocks import Column, Table

if TYPE_CHECKING:  # Importing this at run time would load SciPy, which is slow.
    from femrs.common.arrays import Array

# A number followed by its unit, which is the one group and may be empty.
_NUMBER_AND_UNIT = re.compile(r"\s*[-+]?[\d.,]+(?:[eE][-+]?\d+)?\s*(.*)", re.DOTALL)
_ROW_LABELS = {"omega": "Circular frequency", "acceleration_g": "Acceleration"}
_PLAUSIBLE_FREQUENCIES = (0.1, 1000)  # Hz
_RESULTANTS_NOTE = "The last three columns are resultants: SRSS, and the largest peak with 30 % or 40 % of the others."


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs equipment`."""
    parser.add_argument("--weight", required=True, help='the weight or the mass, as in "4040 lb" or "500 kg"')
    per_direction = "Give one for all directions, or one each for X, Y and Z"
    parser.add_argument(
        "--stiffness", nargs="+", required=True, help=f'the support stiffness, as in "50000 lb/in". {per_direction}'
    )
    parser.add_argument(
        "--spectrum",
        nargs="+",
        required=True,
        help=f'a spectral acceleration such as "0.6 g", or {SPECTRUM_FILE_HELP}. {per_direction}',
    )
    parser.add_argument("--spectrum-unit", metavar="UNIT", help=SPECTRUM_UNIT_HELP)
    parser.add_argument("--damping", metavar="RATIO", help="the damping ratio (default: 0.05)")
    parser.add_argument(
        "--units",
        metavar="FORCE,LENGTH",
        help="the units of the results, and of numbers given without a unit (default: those of the stiffness)",
    )
    parser.add_argument("--gravity", help='the acceleration of gravity, as in "386.4 in/s2" (default: 9.80665 m/s2)')
    add_json_argument(parser)


def run(options: Namespace) -> None:
    """Compute the peak response in each direction and the resultants, and print them."""
    log = Log()
    units = _apply_gravity(_choose_units(options), options.gravity)
    damping = DEFAULT_DAMPING if options.damping is None else parse_number(options.damping, v.Fraction, "--damping")
    counts = {len(options.stiffness), len(options.spectrum)}
    if max(counts) > 3 or len(counts - {1}) > 1:
        raise InputError("give --stiffness and --spectrum once for all directions, or once for each of X, Y and Z.")
    axes = "xyz"[: max(counts)]
    mass = _parse_mass(options.weight, units)
    stiffnesses = [parse_number(text, v.Stiffness, "--stiffness", units) for text in options.stiffness]
    if not all(stiffnesses):
        raise InputError("the stiffness must be above zero.", "--stiffness")
    spectra = [_read_spectrum(text, options.spectrum_unit, damping, units, log) for text in options.spectrum]
    if len(axes) == 3 and len(spectra) == 1:
        log.note("The same spectrum is also applied vertically.")

    # A list with a single entry applies to every direction.
    directions = {
        axis: compute_sdof_response(mass, stiffnesses[index % len(stiffnesses)], spectra[index % len(spectra)])
        for index, axis in enumerate(axes)
    }
    combined: dict[str, dict[str, float]] = {}
    for key in PEAKS:
        for rule, value in compute_resultants([response[key] for response in directions.values()]).items():
            combined.setdefault(rule, {})[key] = value
    for response in (*directions.values(), *combined.values()):
        response["acceleration_g"] = response["acceleration"] / units.gravity
    for axis, response in directions.items():
        if not _PLAUSIBLE_FREQUENCIES[0] <= response["frequency"] <= _PLAUSIBLE_FREQUENCIES[1]:
            log.warn(f"The frequency along {axis.upper()} is {response['frequency']:.3g} Hz. Check the units.")

    result_units = _get_result_units(units)
    heading = f"Weight {format_number(mass * units.gravity)} {units.force}, mass {format_number(mass)} {units.mass}"
    lines = [f"{heading}, damping {100 * damping:g} %", ""]
    if len(axes) > 1:
        lines += [*_format_table(directions | combined, result_units), "", _RESULTANTS_NOTE]
    else:
        lines += _format_table(directions, result_units)
    data = {"mass": mass, "damping": damping, "directions": directions, "combined": combined}
    print_json_or_text(options, data | {"units": {"mass": units.mass, **result_units}}, lines, log)


def _get_result_units(units: u.UnitSystem) -> dict[str, str]:
    """Return the unit of each result, in the order of the printed rows."""
    return {
        "omega": "rad/s",
        "frequency": "Hz",
        "period": "s",
        "acceleration_g": "g",
        "acceleration": f"{units.length}/s2",
        "velocity": f"{units.length}/s",
        "displacement": units.length,
        "force": units.force,
    }


def _format_table(responses: dict[str, dict[str, float]], result_units: dict[str, str]) -> list[str]:
    """Return a table with a row for each result and a column for each direction or resultant."""
    columns = [
        Column("", [_ROW_LABELS.get(key, key.capitalize()) for key in result_units]),
        Column("", list(result_units.values())),
    ]
    for name, response in responses.items():
        cells = [format_number(response[key]) if key in response else "" for key in result_units]
        columns.append(Column(name.upper(), cells, align_right=True))
    return Table("equipment", "", columns).format_text()


def _choose_units(options: Namespace) -> u.UnitSystem:
    """Return the units of `--units`, or else those of the first stiffness, or else kN and m."""
    if options.units is not None:
        units = _find_unit_system(re.split(r"[,\s]+", options.units.strip()))
        if units is None:
            raise InputError(f"give a force ({', '.join(u.FORCES)}) and a length ({', '.join(u.LENGTHS)}).", "--units")
        return units
    texts = {"--weight": [options.weight], "--stiffness": options.stiffness, "--gravity": [options.gravity or ""]}
    for flag, values in texts.items():
        for text in values:
            quantity = _NUMBER_AND_UNIT.fullmatch(text)
            if quantity and not quantity[1]:
                raise InputError(f'{quote(text)} has no unit. Write one, as in "20 kN", or give --units kN,m.', flag)
    stiffness = _NUMBER_AND_UNIT.fullmatch(options.stiffness[0])
    return _find_unit_system(stiffness[1].split("/") if stiffness else []) or u.UnitSystem.with_standard_gravity(
        "kN", "m"
    )


def _find_unit_system(words: list[str]) -> u.UnitSystem | None:
    """Return the unit system that a force and a length name, or None if `words` are anything else."""
    if len(words) != 2:
        return None
    forces = {name.lower(): name for name in u.FORCES} | {"lb": "lbf", "lbs": "lbf", "kips": "kip"}
    force, length = (word.strip().lower() for word in words)
    return (
        u.UnitSystem.with_standard_gravity(forces[force], length) if force in forces and length in u.LENGTHS else None
    )


def _apply_gravity(units: u.UnitSystem, text: str | None) -> u.UnitSystem:
    if text is None:
        return units
    gravity = parse_number(text, v.Gravity, "--gravity", units)
    if abs(gravity / units.gravity - 1) > 0.05:
        problem = f"this is far from standard gravity, {units.gravity:.5g} {units.length}/s2. Check its unit."
        raise InputError(problem, "--gravity")
    return replace(units, gravity=gravity)


def _parse_mass(text: str, units: u.UnitSystem) -> float:
    """Return the mass for a weight or a mass. A number in "lb", or with no unit, is a weight."""
    try:
        mass = parse_number(text, v.Force, "--weight", units) / units.gravity
    except InputError as error:
        try:
            mass = parse_number(text, v.Mass, "--weight", units)
        except InputError:
            raise error from None
    if mass <= 0:
        raise InputError("the weight must be above zero.", "--weight")
    return mass


def _read_spectrum(
    text: str, unit: str | None, damping: float, units: u.UnitSystem, log: Log
) -> Callable[[Array], Array]:
    """Return a function from periods to spectral accelerations in `units`, for a constant or for a spectrum file."""
    quantity = _NUMBER_AND_UNIT.fullmatch(text)
    # A file name may start with digits, but then a suffix or a :NAME follows.
    if quantity and not os.path.exists(text) and not re.search(r"[.:]\w", quantity[1]):
        if not quantity[1] and unit is None:
            raise InputError(f'{quote(text)} has no unit. Write one, as in "0.6 g".', "--spectrum")
        try:
            value = v.Number.read(units.read(text if quantity[1] else f"{text} {unit}", u.ACCELERATION), units)
        except ValueError as error:
            raise InputError(str(error), "--spectrum") from None
        if value < 0:
            raise InputError("a spectral acceleration cannot be negative.", "--spectrum")
        return lambda periods: np.full(len(periods), float(value))

    from femrs.cli.shared.design_spectrum import read_design_spectrum

    design = read_design_spectrum(text, unit, "--spectrum-unit", damping, log, units)
    return lambda periods: design.compute_psa(periods) / units.get_si_factor(u.ACCELERATION)
