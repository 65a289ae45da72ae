"""Spectrum cases and P-delta as CSI's programs define them. The mass source is in `mass_source`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from femrs.common.messages import InputError, quoted
from femrs.common.text_columns import columns_in, text_lines
from femrs.importers.csi import Tables
from femrs.importers.csi.mass_source import gravity_of
from femrs.importers.import_log import Account

_LONGEST = 1000.0  # seconds, to which a curve's last value is held
_MODAL = {"cqc": "cqc", "srss": "srss", "abs": "abs", "absolute": "abs", "doublesum": "rosenblueth"}


class Function(NamedTuple):
    periods: Sequence[float]
    values: Sequence[float]
    damping: float = 0.05  # 0: never adjusted to a case's damping


class Excitation(NamedTuple):
    direction: str  # U1, U2 or U3
    function: str
    scale: float  # to the model's length per second squared
    angle: float = 0.0  # of U1 from +X, in degrees


@dataclass
class SpectrumCase:
    name: str
    excitations: list[Excitation] = field(default_factory=list)
    modal: str = "CQC"  # CSI's word, in any letter case: also SRSS, ABS, Double Sum; others are left out
    directional: str = "SRSS"  # or ABS, CQC3
    abs_factor: float = 1.0  # on the other directions, under ABS
    damping: float = 0.05
    eccentricity: float = 0.0
    duration: float = 0.0  # for Double Sum
    line: int = 0


class _Unrunnable(Exception):
    """Why femrs cannot run a case."""


def function_in(file: str, folder: Path, header_lines: int, by_frequency: bool, damping: float) -> Function | str:
    """Or why it cannot be used. The path is of the machine that saved the model, so only `folder` is searched."""
    name = PureWindowsPath(file).name
    beside = [path for path in sorted(folder.iterdir()) if path.name.casefold() == name.casefold()]
    if not beside:
        return f"its file {quoted(name)} is not beside the model"
    try:
        lines = [line * (index >= header_lines) for index, line in enumerate(text_lines(beside[0]))]
        rows = columns_in(lines, beside[0].name, 2, "a period or a frequency, and its value").rows
    except InputError as error:
        return f"its file cannot be read: {error}".rstrip(".")
    points = [(1 / x, value) for x, value in rows if x] if by_frequency else [(x, value) for x, value in rows]
    return Function([period for period, _ in points], [value for _, value in points], damping)


def add_spectrum_cases(
    tables: Tables, cases: Sequence[SpectrumCase], functions: Mapping[str, Function | str], account: Account
) -> None:
    """Add `spectra`, `responses` and the modal damping. A function that could not be read is the reason why, as
    text. Cases that femrs cannot run are listed."""
    if not cases:
        return
    damping = Counter(case.damping for case in cases).most_common(1)[0][0]
    if 0 <= damping < 1:
        tables.setdefault("analysis", {})["damping"] = damping
    for case in cases:
        spectra = dict(tables.get("spectra", {}))
        try:
            response = _response(case, _Curves(spectra, functions, case.damping, damping, gravity_of(tables)))
        except _Unrunnable as reason:
            account.left_out(f"Spectrum case {quoted(case.name)}: {reason}", case.line, changes_results=False)
            continue
        tables["spectra"] = spectra
        tables.setdefault("responses", {})[case.name] = response
        account.note("Spectra hold their last value at longer periods, as in the original program")
        if case.eccentricity:
            text = "An eccentricity ratio is a shift of the floors' mass, where the original adds static torques"
            account.approximated(text, case.line)
        if case.damping != damping and response["modal"] in ("cqc", "rosenblueth"):
            text = f"Spectrum case {quoted(case.name)} correlates its modes at the model's damping, {damping:g}"
            account.approximated(text, case.line)


def set_p_delta(tables: Tables, factors: Mapping[str, float], account: Account, line: int = 0) -> None:
    """Soften the model by these load cases. Call it once `loads` is complete."""
    kept = {name: factor for name, factor in factors.items() if factor and name in tables.get("loads", {})}
    for name in factors:
        if factors[name] and name not in kept:
            account.left_out(f"Load {quoted(name)} in P-delta, as it was not imported", line, changes_results=True)
    if kept:
        tables.setdefault("analysis", {})["p_delta"] = kept
        account.approximated("P-delta uses the first-order axial forces, without iteration, in every case", line)


@dataclass
class _Curves:
    spectra: dict[str, Any]
    functions: Mapping[str, Function | str]
    damping: float
    model_damping: float
    gravity: float

    def add(self, name: str, factor: float = 1.0) -> str:
        """The name of function `name` times `factor`, at the case's damping."""
        function = self.functions.get(name, "it is not defined")
        if isinstance(function, str):
            raise _Unrunnable(f"its function {quoted(name)} cannot be used, as {function}")
        points = sorted(dict(zip(function.periods, function.values, strict=False)).items())
        if not points or not all(0 <= number < 1e30 for point in points for number in point):
            raise _Unrunnable(f"its function {quoted(name)} is empty, or has a negative value")
        if not (0 <= self.damping < 1 and 0 <= self.model_damping < 1 and 0 <= function.damping < 1):
            raise _Unrunnable("its damping is not a fraction")
        if function.damping and self.damping and function.damping != self.damping:
            factor *= _amplification(self.damping) / _amplification(function.damping)
        if points[-1][0] < _LONGEST:
            points.append((_LONGEST, points[-1][1]))
        name = name if factor == 1 else f"{name} x {factor:.6g}"
        self.spectra[name] = {
            "periods": [period for period, _ in points],
            "values": [value * factor for _, value in points],
            "unit": "g",
            "damping": self.model_damping,
        }
        return name


def _amplification(damping: float) -> float:
    """Newmark and Hall's velocity factor, by which CSI moves a curve to another damping."""
    return 2.31 - 0.41 * math.log(100 * damping)


def _response(case: SpectrumCase, curves: _Curves) -> dict[str, Any]:
    modal = _MODAL.get("".join(filter(str.isalnum, case.modal.lower())))
    if modal is None:
        raise _Unrunnable(f"femrs lacks the modal rule {quoted(case.modal)}")
    loads = [load._replace(direction=load.direction.upper(), scale=abs(load.scale)) for load in case.excitations]
    loads = sorted((load for load in loads if load.scale), key=lambda load: -load.scale)
    level = [load for load in loads if load.direction in ("U1", "U2")]
    upward = [load for load in loads if load.direction == "U3"]
    if not loads or len(level) > 2 or len(upward) > 1 or len(level) + len(upward) < len(loads):
        raise _Unrunnable("it is not one acceleration in each of U1, U2 or U3")
    major = (level or upward)[0]
    response: dict[str, Any] = {"spectrum": curves.add(major.function, float(bool(level)))}
    if upward:
        response["vertical"] = curves.add(upward[0].function, upward[0].scale / major.scale)
    response |= {"scale": major.scale / curves.gravity, "modal": modal, **_directions(case, level, bool(upward))}
    if response["directional"] == "cqc3" and modal == "abs":
        raise _Unrunnable("femrs cannot join absolute modal sums of unequal components")
    if modal == "rosenblueth":
        if case.duration <= 0:
            raise _Unrunnable("the double sum has no duration")
        response["duration"] = case.duration
    if case.eccentricity:
        if abs(case.eccentricity) >= 0.5:
            raise _Unrunnable("its eccentricity is half the floor or more")
        response |= {"accidental_torsion": "mass-shift", "eccentricity": abs(case.eccentricity)}
    return response


def _directions(case: SpectrumCase, level: list[Excitation], vertical: bool) -> dict[str, Any]:
    angles = [load.angle + 90 * (load.direction == "U2") for load in level] or [0.0]
    rule = case.directional.lower()
    if len(level) + vertical == 1 or (len(level) == 1 and rule == "srss"):
        return {"directional": "single", "angle": angles[0]}
    if len(level) == 1 and rule == "cqc3":
        return {"directional": "cqc3", "minor": 0.0}
    if len(level) == 2:
        if level[0].function != level[1].function or abs((angles[0] - angles[1]) % 180 - 90) > 1e-6:
            raise _Unrunnable("its horizontal components differ in shape, or are not at right angles")
        minor = level[1].scale / level[0].scale
        if rule == "cqc3":
            return {"directional": "cqc3", "minor": minor}
        if rule == "srss" and minor == 1:
            return {"directional": "srss", "angle": angles[0]}
        if rule == "srss":  # CQC3 at a fixed angle is the SRSS of its two components
            return {"directional": "cqc3", "minor": minor, "angle": angles[0]}
        if rule.startswith("abs") and minor == 1 and case.abs_factor in (0.3, 0.4):
            return {"directional": f"100/{100 * case.abs_factor:.0f}", "angle": angles[0]}
    raise _Unrunnable(f"femrs lacks the directional rule {quoted(case.directional)} with these factors")
