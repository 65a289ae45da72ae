"""One spectrum response: combined within each mass position, then enveloped."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from femrs.analysis.accidental_torsion import shifts_of
from femrs.analysis.response_spectrum.accelerations import accelerations, residual_acceleration
from femrs.common.arrays import Array, Sparse, ratio, without_repeats
from femrs.common.messages import InputError, Log
from femrs.common.result_layout import Layout
from femrs.common.threads import map_in_threads
from femrs.fe.solvers.modes import ENOUGH
from femrs.inputs.schema.core import Response
from femrs.inputs.spectra import Curves
from femrs.results.combination import rules
from femrs.results.combination.code_scaled import designed
from femrs.results.combination.complex_modes import mixed
from femrs.results.storage.schema import Design, Mixture, ModeRecord, ResponseRecord

_CHUNK = 200_000  # modal values at a time: within the cache, and flat in memory
_CLOSE = 0.9  # ratio of periods


def respond(
    name: str,
    response: Response,
    spectra: dict[str, Curves],
    all_modes: list[ModeRecord],
    operator: Sparse,
    layout: Layout,
    log: Log,
    scaled: tuple[list[Array], Design] | None = None,
    mixtures: Sequence[Mixture] = (),
) -> ResponseRecord:
    """`scaled` is what a code has the modes read in place of the spectrum. `mixtures` replace real modes."""
    numbers = {(modes.position, *modes.shift): index for index, modes in enumerate(all_modes)}
    positions = [numbers[shift] for shift in shifts_of(response)]
    problems = [all_modes[index] for index in positions]
    check_modes(name, response, problems, log, by_code=scaled is not None)
    curves = [spectra[response.spectrum]] * 2 + ([] if response.vertical is None else [spectra[response.vertical]])
    at_rest, felt = np.zeros(3), [np.zeros((len(modes.omega), 3)) for modes in problems]
    for axis, curve in enumerate(curves):
        if response.missing_mass:
            at, centered = response.missing_mass_at, problems[0]
            at_rest[axis] = response.scale * residual_acceleration(curve, at, centered.omega, centered.damping)
            if not at_rest[axis] and at != "last-mode":
                log.warn(f'Spectrum "{curve.name}" starts at zero, so the missing mass of "{name}" adds nothing.')
        for modes, values in zip(problems, felt, strict=True):
            values[:, axis] = response.scale * accelerations(
                curve, modes.omega, modes.damping, Log() if mixtures else log
            )
    felt, design = scaled or (felt, None)

    rho = [rules.correlation(response.modal, modes.omega, modes.damping, response.duration) for modes in problems]
    roots = [rules.root_of(one) for one in rho]
    bases = [np.hstack([modes.states, one.extra]) for modes, one in zip(problems, mixtures, strict=False)]
    kept, alike = without_repeats(operator)  # such as a member's axial force at its two ends
    if design and (layout.is_deflection[kept][alike] != layout.is_deflection).any():
        kept = alike = np.arange(layout.size)
    peaks, turns, governing = np.zeros(len(kept)), np.zeros(len(kept)), np.zeros(len(kept), dtype=np.intp)

    def envelope(some: slice) -> bool:
        rows = operator[kept[some]]
        each = [
            rules.combine(
                mixed(rows @ bases[position], mixtures[position].drives)
                if mixtures
                else designed(_shaking(response, rows, *problem, at_rest), design, layout, position, kept[some]),
                *(response.directional, response.minor_share, response.angle),
            )
            for position, problem in enumerate(zip(problems, felt, rho, roots, strict=True))
        ]
        values = np.array([one.values for one in each])
        peaks[some] = values.max(axis=0)
        # Round-off must not choose between positions that tie.
        governing[some] = (values >= peaks[some] * (1 - 1e-9)).argmax(axis=0)
        if found := [one.angles for one in each if one.angles is not None]:
            turns[some] = np.choose(governing[some], found)
        return bool(found)

    step = max(_CHUNK // (bases[0].shape[1] if bases else len(problems[0].omega)), 1)
    has_angles = any(map_in_threads(envelope, [slice(start, start + step) for start in range(0, len(kept), step)]))
    peaks, turns, governing = peaks[alike], turns[alike], governing[alike]
    angles = layout.governed(turns, peaks) if has_angles else None
    governing = governing[layout.governing(peaks)]
    words, peaks = describe(response, design, bool(mixtures)), layout.reported(peaks, peaks)
    return ResponseRecord(words, positions, felt, at_rest, peaks, angles, governing, design, list(mixtures))


def _shaking(
    response: Response, rows: Sparse, modes: ModeRecord, felt: Array, rho: Array, root: rules.Root, at_rest: Array
) -> rules.Shaking:
    amplitudes = modes.participation[:, :3] * felt / modes.omega[:, None] ** 2
    residuals = rows @ modes.residual_states * at_rest if at_rest.any() else np.zeros((1, 3))
    return rules.Shaking(rows @ modes.states, amplitudes, residuals, None if response.modal == "abs" else rho, root)


def check_modes(name: str, response: Response, problems: list[ModeRecord], log: Log, by_code: bool = False) -> None:
    first = problems[0]
    shaken = abs(rules.axes(response.angle or 0)[0]) > 1e-9 if response.directional == "single" else [True, True]
    shaken = np.array([*shaken[:2], response.vertical is not None, response.accidental_torsion != "none"])
    if not first.movable[:3][shaken[:3]].any():
        problem = "no mass is free to move in the directions that it shakes. Add mass, or change its angle."
        raise InputError(problem, "responses", name)
    reached = [ratio((modes.participation**2).sum(axis=0), modes.movable, otherwise=1.0) for modes in problems]
    least = np.min(reached, axis=0)
    if (short := np.flatnonzero(shaken & (least < ENOUGH - 1e-9))).size:
        shares = " and ".join(
            f"{np.floor(1000 * least[axis] + 1e-6) / 10:.1f} % in {('x', 'y', 'z', 'twist')[axis]}" for axis in short
        )
        if response.missing_mass:
            mend = "The missing mass is added as if rigid, which is right only if the modes left out are quick."
        else:
            mend = f"Forces may be too low: ask for more modes{', or set missing_mass = true' * (not by_code)}."
        log.warn(f'In response "{name}" the modes reach under 90 % of the mass: {shares}. {mend}')
    lateral = first.movable[:2].max()
    if response.vertical is not None and first.movable[2] < 0.9 * lateral:
        log.warn(
            f'Response "{name}" has a vertical spectrum, but the vertical mass is only '
            f"{first.movable[2] / lateral:.0%} of the lateral mass. A diaphragm's mass does not move vertically, "
            "nor does any with vertical_mass = false: put it on the nodes."
        )
    for modes in problems if response.modal == "srss" else ():
        if (close := np.flatnonzero(modes.omega[:-1] >= _CLOSE * modes.omega[1:])).size:
            log.warn(
                f'Response "{name}" combines close modes by SRSS: the periods of modes {close[0] + 1} and '
                f'{close[0] + 2} are within 10 %. SRSS can then err either way; use modal = "cqc".'
            )
            break


def describe(response: Response, design: Design | None, is_damped: bool, source: str = "") -> str:
    direction = {
        "single": "one direction",
        "srss": "directions by SRSS",
        "cqc3": "CQC3",
        "separate": "each axis alone",
    }.get(response.directional, f"{response.directional} rule")
    if response.directional == "cqc3" and response.minor_share == 1:
        direction += " with equal spectra, the same at any angle"
    elif response.directional == "cqc3":
        angle = "each critical angle" if response.angle is None else f"{response.angle:g} deg"
        direction += f" with minor {response.minor:g} at {angle}"
    else:
        direction += f" at {response.angle or 0:g} deg"
    shifts, spectrum = shifts_of(response), f'spectrum "{response.spectrum}"'
    parts = [
        f"design forces and amplified deflections to {design.edition}" if design else source or spectrum,
        response.vertical is not None and not source and f'vertical "{response.vertical}"',
        response.scale != 1.0 and f"scaled by {response.scale:g}",
        "Rosenblueth" if response.modal == "rosenblueth" else response.modal.upper() + " of complex modes" * is_damped,
        direction,
        f"mass shifts of {100 * shifts[1].x:g} %"
        if len(shifts) > 1
        else "static torques"
        if design
        else "no accidental torsion",
        response.missing_mass and "missing mass" + " at the last mode" * (response.missing_mass_at == "last-mode"),
    ]
    return ", ".join(part for part in parts if part)
