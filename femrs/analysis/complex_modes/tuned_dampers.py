"""A tuned mass or a liquid column as one oscillator on its mount, and the tuning that would serve it best."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from femrs.common import units as u
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, counted
from femrs.fe.elements.damper import Mount
from femrs.inputs.schema.dampers import LiquidColumn, TunedMass
from femrs.results.storage.schema import ModeRecord

_WATER = 1000.0  # kg/m3
_EQUAL = 1e-6  # of two modes' frequencies


@dataclass(frozen=True)
class Oscillator:
    """With x its own motion and u the mount's: mass·x'' + c·x' + k·x = -coupled·u''."""

    mass: float
    coupled: float
    k: float
    c: float

    @property
    def omega(self) -> float:
        return math.sqrt(self.k / self.mass)

    @property
    def damping(self) -> float:
        return self.c / (2 * self.mass * self.omega)


def den_hartog(mass_ratio: float) -> tuple[float, float]:
    """The best frequency, over the structure's, and the best damping ratio, against a harmonic force."""
    return 1 / (1 + mass_ratio), math.sqrt(3 * mass_ratio / (8 * (1 + mass_ratio)))


def oscillators_of(
    mounts: list[Mount], at_mounts: Array, modes: ModeRecord, units: u.UnitSystem, log: Log
) -> list[Oscillator]:
    """`at_mounts` is each mode's motion at each, along it. Those that serve one mode are tuned as one."""
    given = [
        _liquid(one.entry, one, units) if isinstance(one.entry, LiquidColumn) else _solid(one.entry, one, units)
        for one in mounts
    ]
    if not given:
        return []
    masses, coupled = np.array([[one.mass, one.coupled] for one in given]).T
    served = [_served(*three, modes) for three in zip(mounts, masses, at_mounts, strict=True)]
    found = []
    for mount, one, motion, mode in zip(mounts, given, at_mounts, served, strict=True):
        # Of equal modes, the blend that moves it most.
        equal = np.isclose(modes.omega, modes.omega[mode], rtol=_EQUAL, atol=0)
        moved = at_mounts[:, equal] @ motion[equal] / np.linalg.norm(motion[equal]) * equal[served]
        # A liquid acts as a smaller tuned mass, beside a dead one.
        share, active = moved**2 @ masses, moved**2 @ (coupled**2 / masses)
        tuning, damping = den_hartog(active / (dead := 1 + share - active))
        omega, entry = tuning * modes.omega[mode] / math.sqrt(dead), mount.entry
        if math.isnan(one.k):
            one = replace(one, k=one.mass * omega**2)
        if isinstance(entry, TunedMass) and entry.c is None:
            one = replace(one, c=2 * one.mass * one.omega * (damping if entry.damping is None else entry.damping))
        best = f"a period of {2 * math.pi / omega:.4g} s"
        best += f" (a length of {2 * units.gravity / omega**2:.4g} {units.length})" * isinstance(entry, LiquidColumn)
        fellows = np.count_nonzero(moved**2 * masses > 1e-3 * share) - 1
        log.note(
            f"Damper {mount.name} has a period of {2 * math.pi / one.omega:.4g} s, and"
            f"{f', with {fellows} more,' * bool(fellows > 0)} {100 * share:.3g} % of the mass of mode {mode + 1}. "
            f"Den Hartog's optimum for that mode is {best} and {100 * damping:.3g} % damping."
        )
        found.append(one)
    return found


def _served(mount: Mount, mass: float, motion: Array, modes: ModeRecord) -> int:
    """Unless it is told, the mode that a force at its mount would move the most."""
    named, sizes = mount.entry.mode, abs(motion / modes.omega)
    if named is not None and named > len(modes.omega):
        raise InputError(f"there are only {counted(len(modes.omega), 'mode')}. Ask for more.", *mount.place, "mode")
    mode = int(np.round(sizes / (sizes.max() or 1), 9).argmax()) if named is None else named - 1
    if mass * (motion[np.isclose(modes.omega, modes.omega[mode], rtol=_EQUAL, atol=0)] ** 2).sum() < 1e-9:
        problem = f"mode {mode + 1} does not move {mount.name} along its direction."
        raise InputError(f"{problem} Turn it with `angle`, or name another mode.", *mount.place)
    return mode


def _solid(entry: TunedMass, mount: Mount, units: u.UnitSystem) -> Oscillator:
    if not entry.mass or (entry.k is not None and not entry.k):
        raise InputError("its mass, and its k if it has one, must be above zero.", *mount.place)
    if sum(given is not None for given in (entry.period, entry.pendulum, entry.k)) > 1:
        raise InputError("give one of period, pendulum and k, or none for the best tuning.", *mount.place)
    if entry.damping is not None and entry.c is not None:
        raise InputError("give damping or c, or neither for the best damping.", *mount.place)
    k = entry.k or math.nan
    if entry.period or entry.pendulum:
        k = entry.mass * (
            units.gravity / entry.pendulum if entry.pendulum else (2 * math.pi / (entry.period or 1)) ** 2
        )
    return Oscillator(entry.mass, entry.mass, k, entry.c or 0)


def _liquid(entry: LiquidColumn, mount: Mount, units: u.UnitSystem) -> Oscillator:
    if entry.width >= entry.length:
        problem = "no such column can exist: `length` runs from one surface to the other, so it must exceed `width`."
        raise InputError(problem, *mount.place, "width")
    if entry.density is not None and not entry.density:
        raise InputError("it must be above zero. Leave it out for water.", *mount.place, "density")
    if (entry.amplitude is None) == (entry.response is None):
        problem = "its head loss is linearised at one amplitude. Give that, or the `response` whose stroke sets it."
        raise InputError(problem, *mount.place)
    if (entry.amplitude or 0) > upright(entry):
        problem = f"the liquid stands only {upright(entry):g} high in each leg, and cannot fall further. Lower it."
        raise InputError(problem, *mount.place, "amplitude")
    per_length = (entry.density or _WATER / units.in_si(u.DENSITY)) * entry.area
    still = Oscillator(per_length * entry.length, per_length * entry.width, 2 * per_length * units.gravity, 0)
    return at_amplitude(still, entry, entry.amplitude or upright(entry) / 2)


def upright(entry: LiquidColumn) -> float:
    return (entry.length - entry.width) / 2


def at_amplitude(column: Oscillator, entry: LiquidColumn, amplitude: float) -> Oscillator:
    """The dashpot that loses as much in a cycle as the force ½·density·area·head_loss·|x'|·x' does."""
    return replace(
        column, c=4 / (3 * math.pi) * column.mass / entry.length * entry.head_loss * column.omega * amplitude
    )
