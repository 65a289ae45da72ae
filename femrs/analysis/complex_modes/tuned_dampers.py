"""Tuned mass dampers and tuned liquid column dampers as single oscillators, and their optimum tuning."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from femrs.common import units as u
from femrs.common.arrays import Array, Mask
from femrs.common.messages import InputError, Log, format_count
from femrs.fe.dampers import TunedDamperMount
from femrs.inputs.schema.dampers import LiquidColumn, TunedMass
from femrs.results.storage.schema import ModeData

_WATER_DENSITY = 1000.0  # in kg/m3
_REPEATED_MODE_TOLERANCE = 1e-6  # relative, on the frequencies


@dataclass(frozen=True)
class TunedOscillator:
    """A damper whose stroke x obeys mass·x'' + c·x' + k·x = -coupled_mass·u'', where u is the motion of its mount."""

    mass: float
    coupled_mass: float  # the whole of a solid mass, or the horizontal part of a liquid column
    k: float  # NaN until the optimum is chosen, if the model gives no tuning
    c: float

    @property
    def omega(self) -> float:
        """The natural circular frequency."""
        return math.sqrt(self.k / self.mass)

    @property
    def damping(self) -> float:
        """The damping ratio."""
        return self.c / (2 * self.mass * self.omega)


def compute_den_hartog_optimum(mass_ratio: float) -> tuple[float, float]:
    """Return Den Hartog's optimum under a harmonic force: the frequency over the structure's, and the damping ratio."""
    return 1 / (1 + mass_ratio), math.sqrt(3 * mass_ratio / (8 * (1 + mass_ratio)))


def build_oscillators(
    mounts: list[TunedDamperMount], mount_motions: Array, modes: ModeData, units: u.UnitSystem, log: Log
) -> list[TunedOscillator]:
    """Return the oscillator of each tuned damper. One with no stated tuning or damping takes the optimum.

    `mount_motions` (dampers, modes) is the motion of each mount along its damper, in each mode. Dampers that control
    the same mode are tuned as one.
    """
    if not mounts:
        return []
    as_stated = [build_stated_oscillator(mount, units) for mount in mounts]
    masses, coupled_masses = np.array([[oscillator.mass, oscillator.coupled_mass] for oscillator in as_stated]).T
    target_modes = [
        _find_target_mode(mount, mass, motion, modes)
        for mount, mass, motion in zip(mounts, masses, mount_motions, strict=True)
    ]
    oscillators = []
    for mount, oscillator, motion, mode in zip(mounts, as_stated, mount_motions, target_modes, strict=True):
        # Among repeated modes, use the combination that moves this damper most.
        is_repeated = _find_repeated_modes(modes, mode)
        shape = mount_motions[:, is_repeated] @ motion[is_repeated] / np.linalg.norm(motion[is_repeated])
        shape = np.where(is_repeated[target_modes], shape, 0)
        # A liquid column acts as a smaller tuned mass, plus a mass that is fixed to the structure.
        mass_ratio = shape**2 @ masses
        active_ratio = shape**2 @ (coupled_masses**2 / masses)
        structure_ratio = 1 + mass_ratio - active_ratio
        frequency_ratio, optimum_damping = compute_den_hartog_optimum(active_ratio / structure_ratio)
        optimum_omega = frequency_ratio * modes.omega[mode] / math.sqrt(structure_ratio)
        tuned = _apply_optimum(oscillator, mount.entry, optimum_omega, optimum_damping)
        oscillators.append(tuned)

        optimum = f"a period of {2 * math.pi / optimum_omega:.4g} s"
        if isinstance(mount.entry, LiquidColumn):
            optimum += f" (a length of {2 * units.gravity / optimum_omega**2:.4g} {units.length})"
        other_count = np.count_nonzero(shape**2 * masses > 1e-3 * mass_ratio) - 1
        others = f", with {other_count} more," if other_count > 0 else ""
        log.note(
            f"Damper {mount.name} has a period of {2 * math.pi / tuned.omega:.4g} s, and{others} "
            f"{100 * mass_ratio:.3g} % of the mass of mode {mode + 1}. "
            f"Den Hartog's optimum for that mode is {optimum} and {100 * optimum_damping:.3g} % damping."
        )
    return oscillators


def _apply_optimum(
    oscillator: TunedOscillator, entry: TunedMass | LiquidColumn, omega: float, damping: float
) -> TunedOscillator:
    """Return the oscillator with the optimum `omega` and `damping` in place of any that the model leaves out."""
    if math.isnan(oscillator.k):
        oscillator = replace(oscillator, k=oscillator.mass * omega**2)
    if isinstance(entry, TunedMass) and entry.c is None:
        damping_ratio = damping if entry.damping is None else entry.damping
        oscillator = replace(oscillator, c=2 * oscillator.mass * oscillator.omega * damping_ratio)
    return oscillator


def _find_repeated_modes(modes: ModeData, mode: int) -> Mask:
    return np.isclose(modes.omega, modes.omega[mode], rtol=_REPEATED_MODE_TOLERANCE, atol=0)


def check_target_mode(mount: TunedDamperMount, mode_count: int) -> None:
    """Raise InputError if a damper names a mode beyond the last."""
    if (mount.entry.mode or 0) > mode_count:
        raise InputError(f"there are only {format_count(mode_count, 'mode')}. Ask for more.", *mount.place, "mode")


def _find_target_mode(mount: TunedDamperMount, mass: float, motion: Array, modes: ModeData) -> int:
    """Return the index of the mode that a damper controls. By default, a force at its mount deflects that mode most."""
    if mount.entry.mode is None:
        flexibilities = abs(motion / modes.omega)
        mode = int(np.round(flexibilities / (flexibilities.max() or 1), 9).argmax())
    else:
        check_target_mode(mount, len(modes.omega))
        mode = mount.entry.mode - 1
    if mass * (motion[_find_repeated_modes(modes, mode)] ** 2).sum() < 1e-9:
        problem = f"mode {mode + 1} does not move {mount.name} along its direction."
        raise InputError(f"{problem} Change the damper's `angle`, or name another mode.", *mount.place)
    return mode


def build_stated_oscillator(mount: TunedDamperMount, units: u.UnitSystem) -> TunedOscillator:
    """Return a damper's oscillator as the model states it. Raise InputError if its keys are inconsistent."""
    if isinstance(mount.entry, LiquidColumn):
        return _build_liquid_column(mount.entry, mount, units)
    return _build_tuned_mass(mount.entry, mount, units)


def _build_tuned_mass(entry: TunedMass, mount: TunedDamperMount, units: u.UnitSystem) -> TunedOscillator:
    if not entry.mass or (entry.k is not None and not entry.k):
        raise InputError("the mass, and k if it is given, must be above zero.", *mount.place)
    if sum(tuning is not None for tuning in (entry.period, entry.pendulum, entry.k)) > 1:
        raise InputError("give one of period, pendulum and k, or none for the optimum tuning.", *mount.place)
    if entry.damping is not None and entry.c is not None:
        raise InputError("give damping or c, or neither for the optimum damping.", *mount.place)
    if entry.pendulum:
        k = entry.mass * (units.gravity / entry.pendulum)
    elif entry.period:
        k = entry.mass * (2 * math.pi / entry.period) ** 2
    else:
        k = entry.k or math.nan
    return TunedOscillator(entry.mass, entry.mass, k, entry.c or 0)


def _build_liquid_column(entry: LiquidColumn, mount: TunedDamperMount, units: u.UnitSystem) -> TunedOscillator:
    if entry.width >= entry.length:
        problem = "`length` runs along the liquid from one surface to the other, so it must exceed `width`."
        raise InputError(problem, *mount.place, "width")
    if entry.density is not None and not entry.density:
        raise InputError("the density must be above zero. Leave it out for water.", *mount.place, "density")
    if (entry.amplitude is None) == (entry.response is None):
        problem = "the head loss is linearised at one amplitude. Give `amplitude`, or the `response` that sets it."
        raise InputError(problem, *mount.place)
    leg_height = compute_leg_height(entry)
    if (entry.amplitude or 0) > leg_height:
        problem = f"the liquid stands only {leg_height:g} high in each leg, and cannot fall further."
        raise InputError(f"{problem} Reduce the amplitude.", *mount.place, "amplitude")
    mass_per_length = (entry.density or _WATER_DENSITY / units.get_si_factor(u.DENSITY)) * entry.area
    undamped = TunedOscillator(
        mass=mass_per_length * entry.length,
        coupled_mass=mass_per_length * entry.width,
        k=2 * mass_per_length * units.gravity,
        c=0,
    )
    return linearise_head_loss(undamped, entry, entry.amplitude or leg_height / 2)


def compute_leg_height(entry: LiquidColumn) -> float:
    """Return the height of the liquid at rest in each vertical leg, which is the largest possible stroke."""
    return (entry.length - entry.width) / 2


def linearise_head_loss(column: TunedOscillator, entry: LiquidColumn, amplitude: float) -> TunedOscillator:
    """Return the column with the dashpot that dissipates as much in a cycle as ½·density·area·head_loss·|x'|·x'."""
    return replace(
        column, c=4 / (3 * math.pi) * column.mass / entry.length * entry.head_loss * column.omega * amplitude
    )
