"""Response spectrum cases and P-delta, as ETABS and SAP2000 define them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from femrs.common.messages import InputError, quote
from femrs.common.text_columns import parse_columns, read_lines
from femrs.importers.csi import Tables
from femrs.importers.csi.tables import get_gravity
from femrs.importers.import_log import ImportLog

MAX_COMBINATION_DEPTH = 50  # of load combinations within load combinations
_MAX_PERIOD = 1000.0  # seconds; a spectrum's last value is extended to this period
_MODAL_COMBINATIONS = {"cqc": "cqc", "srss": "srss", "abs": "abs", "absolute": "abs", "doublesum": "rosenblueth"}


class SpectrumFunction(NamedTuple):
    """A response spectrum function."""

    periods: Sequence[float]
    values: Sequence[float]
    damping: float = 0.05  # if 0, the function is never adjusted to the damping of a case


class Excitation(NamedTuple):
    """One component of ground acceleration in a spectrum case."""

    direction: str  # U1, U2 or U3
    function: str
    scale: float  # converts the function's values to the model's length per second squared
    angle: float = 0.0  # of U1 from +X, in degrees


@dataclass
class SpectrumCase:
    """A response spectrum case, in the terms of the source file."""

    name: str
    excitations: list[Excitation] = field(default_factory=list)
    modal: str = "CQC"  # or SRSS, ABS or Double Sum, in any letter case; a case with another rule is left out
    directional: str = "SRSS"  # or ABS or CQC3
    abs_factor: float = 1.0  # the factor on the secondary directions in an ABS directional combination
    damping: float = 0.05
    eccentricity: float = 0.0
    duration: float = 0.0  # of the strong motion in seconds, for Double Sum
    line: int = 0


class _UnsupportedCase(Exception):
    """Raised with the reason why femrs cannot run a spectrum case."""


def read_function_file(
    file: str, folder: Path, header_lines: int, by_frequency: bool, damping: float
) -> SpectrumFunction | str:
    """Return the spectrum function in a text file, or the reason why it cannot be used.

    `file` is a path on the computer that saved the model, so only its last part is used, and is looked for in `folder`.
    """
    name = PureWindowsPath(file).name
    matches = [path for path in sorted(folder.iterdir()) if path.name.casefold() == name.casefold()]
    if not matches:
        return f"its file {quote(name)} is not in the folder of the model"
    try:
        # The header is blanked and not removed, so that errors give the right line numbers.
        lines = ["" if index < header_lines else line for index, line in enumerate(read_lines(matches[0]))]
        rows = parse_columns(lines, matches[0].name, 2, "a period or a frequency, and its value").rows
    except InputError as error:
        return f"its file cannot be read: {error}".rstrip(".")
    points = [(1 / x, value) for x, value in rows if x] if by_frequency else [(x, value) for x, value in rows]
    return SpectrumFunction([period for period, _ in points], [value for _, value in points], damping)


def add_spectrum_cases(
    tables: Tables, cases: Sequence[SpectrumCase], functions: Mapping[str, SpectrumFunction | str], log: ImportLog
) -> None:
    """Add `spectra`, `responses` and the modal damping to the tables, and log the cases that femrs cannot run.

    In `functions`, a function that could not be read is replaced by the reason, as text.
    """
    if not cases:
        return
    damping = Counter(case.damping for case in cases).most_common(1)[0][0]
    if 0 <= damping < 1:
        tables.setdefault("analysis", {})["damping"] = damping
    for case in cases:
        spectra = dict(tables.get("spectra", {}))  # a copy, so that an unsupported case leaves no spectrum behind
        writer = _SpectrumWriter(spectra, functions, case.damping, damping)
        gravity = get_gravity(tables)
        try:
            response = _build_response(case, writer, gravity)
        except _UnsupportedCase as reason:
            log.add_omission(f"Spectrum case {quote(case.name)}: {reason}", case.line, changes_results=False)
            continue
        tables["spectra"] = spectra
        tables.setdefault("responses", {})[case.name] = response
        log.note("Spectra keep their last value at longer periods, as in the original program")
        if case.eccentricity:
            text = "An eccentricity ratio shifts the floors' mass, whereas the original program adds static torques"
            log.add_approximation(text, case.line)
        if case.damping != damping and response["modal"] in ("cqc", "rosenblueth"):
            text = f"The modal correlation of spectrum case {quote(case.name)} uses the model's damping, {damping:g}"
            log.add_approximation(text, case.line)


def set_p_delta(tables: Tables, factors: Mapping[str, float], log: ImportLog, line: int = 0) -> None:
    """Set the factored load cases from which P-delta is computed. Call it once the `loads` table is complete."""
    imported = {name: factor for name, factor in factors.items() if factor and name in tables.get("loads", {})}
    for name, factor in factors.items():
        if factor and name not in imported:
            text = f"The P-delta effect of load {quote(name)}, because that load was not imported"
            log.add_omission(text, line, changes_results=True)
    if imported:
        tables.setdefault("analysis", {})["p_delta"] = imported
        log.add_approximation("P-delta uses the first-order axial forces, without iteration, in every case", line)


@dataclass
class _SpectrumWriter:
    """Writes the spectra that one case needs into a `spectra` table."""

    spectra: dict[str, Any]
    functions: Mapping[str, SpectrumFunction | str]
    case_damping: float
    model_damping: float

    def add(self, name: str, factor: float = 1.0) -> str:
        """Add the function `name`, times `factor` and adjusted to the case's damping. Return the spectrum's name."""
        function = self.functions.get(name, "it is not defined")
        if isinstance(function, str):
            raise _UnsupportedCase(f"its function {quote(name)} cannot be used, because {function}")
        points = sorted(dict(zip(function.periods, function.values, strict=False)).items())
        if not points or not all(0 <= number < 1e30 for point in points for number in point):
            raise _UnsupportedCase(f"its function {quote(name)} is empty, or has a negative value")
        if not all(0 <= damping < 1 for damping in (self.case_damping, self.model_damping, function.damping)):
            raise _UnsupportedCase("its damping ratio is not between 0 and 1")
        if function.damping and self.case_damping and function.damping != self.case_damping:
            factor *= _compute_amplification(self.case_damping) / _compute_amplification(function.damping)
        if points[-1][0] < _MAX_PERIOD:
            points.append((_MAX_PERIOD, points[-1][1]))
        if factor != 1:
            name = f"{name} x {factor:.6g}"
        self.spectra[name] = {
            "periods": [period for period, _ in points],
            "values": [value * factor for _, value in points],
            "unit": "g",
            "damping": self.model_damping,
        }
        return name


def _compute_amplification(damping: float) -> float:
    """Return Newmark and Hall's velocity amplification factor, by which CSI adjusts a spectrum to another damping."""
    return 2.31 - 0.41 * math.log(100 * damping)


def _build_response(case: SpectrumCase, writer: _SpectrumWriter, gravity: float) -> dict[str, Any]:
    """Return a case's entry in the `responses` table, and add its spectra."""
    modal = _MODAL_COMBINATIONS.get("".join(filter(str.isalnum, case.modal.lower())))
    if modal is None:
        raise _UnsupportedCase(f"femrs does not have the modal combination {quote(case.modal)}")
    loads = [load._replace(direction=load.direction.upper(), scale=abs(load.scale)) for load in case.excitations]
    loads = sorted((load for load in loads if load.scale), key=lambda load: -load.scale)
    horizontal = [load for load in loads if load.direction in ("U1", "U2")]
    vertical = [load for load in loads if load.direction == "U3"]
    if not loads or len(horizontal) > 2 or len(vertical) > 1 or len(horizontal) + len(vertical) < len(loads):
        raise _UnsupportedCase("its loads are not accelerations in U1, U2 or U3, with at most one in each")
    major = (horizontal or vertical)[0]
    # A response needs a horizontal spectrum, so a vertical case gets one of zeros.
    response: dict[str, Any] = {"spectrum": writer.add(major.function, 1.0 if horizontal else 0.0)}
    if vertical:
        response["vertical"] = writer.add(vertical[0].function, vertical[0].scale / major.scale)
    response |= {"scale": major.scale / gravity, "modal": modal}
    response |= _choose_directional_combination(case, horizontal, len(loads))
    if response["directional"] == "cqc3" and modal == "abs":
        raise _UnsupportedCase("femrs cannot combine absolute modal sums of unequal components")
    if modal == "rosenblueth":
        if case.duration <= 0:
            raise _UnsupportedCase("its double sum combination has no duration")
        response["duration"] = case.duration
    if case.eccentricity:
        if abs(case.eccentricity) >= 0.5:
            raise _UnsupportedCase("its eccentricity is at least half the size of the floor")
        response |= {"accidental_torsion": "mass-shift", "eccentricity": abs(case.eccentricity)}
    return response


def _choose_directional_combination(
    case: SpectrumCase, horizontal: list[Excitation], component_count: int
) -> dict[str, Any]:
    """Return the keys of a response that give the same directional combination. The larger component comes first."""
    angles = [load.angle + (90 if load.direction == "U2" else 0) for load in horizontal] or [0.0]
    rule = case.directional.lower()
    if component_count == 1 or (len(horizontal) == 1 and rule == "srss"):
        return {"directional": "single", "angle": angles[0]}
    if len(horizontal) == 1 and rule == "cqc3":
        return {"directional": "cqc3", "minor": 0.0}
    if len(horizontal) == 2:
        if horizontal[0].function != horizontal[1].function or abs((angles[0] - angles[1]) % 180 - 90) > 1e-6:
            raise _UnsupportedCase("its horizontal components use different functions, or are not at right angles")
        minor = horizontal[1].scale / horizontal[0].scale
        if rule == "cqc3":
            return {"directional": "cqc3", "minor": minor}
        if rule == "srss" and minor == 1:
            return {"directional": "srss", "angle": angles[0]}
        if rule == "srss":  # CQC3 at a fixed angle is the SRSS of its two components
            return {"directional": "cqc3", "minor": minor, "angle": angles[0]}
        if rule.startswith("abs") and minor == 1 and case.abs_factor in (0.3, 0.4):
            return {"directional": f"100/{100 * case.abs_factor:.0f}", "angle": angles[0]}
    raise _UnsupportedCase(
        f"femrs does not have the directional combination {quote(case.directional)} with these factors"
    )
