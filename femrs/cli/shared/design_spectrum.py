"""A design spectrum named on the command line: a file of points, a model or saved results, with an optional :NAME."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import femrs
from femrs.analysis.response_spectrum.accelerations import compute_spectral_accelerations
from femrs.cli.shared.models import MODEL_SUFFIXES, is_results_file
from femrs.cli.shared.numbers import SI
from femrs.common import units as u
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, format_list, quote, suggest
from femrs.ground_motion.archive_formats import find_unit
from femrs.inputs.model_file import with_source_location
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.code import CODE_CASE, Code
from femrs.inputs.spectra import DEFAULT_DAMPING, Curves, read_points, read_spectrum
from femrs.inputs.validate import convert
from femrs.model.model import get_definition
from femrs.results.results import get_run_data


@dataclass(frozen=True)
class DesignSpectrum:
    """A design spectrum at one damping ratio, with the files that it was read from."""

    curves: Curves
    length_scale: float  # The length unit of `curves`, in metres.
    damping: float
    path: Path
    inputs: list[Path]

    def compute_psa(self, periods: Array) -> Array:
        """Return the pseudo-acceleration at each period, in m/s²."""
        last = self.curves.periods[-1]
        if periods.max() > last * (1 + 1e-9):
            problem = f"the spectrum ends at {last:g} s, but is needed at {periods.max():.4g} s. Extend it."
            raise InputError(problem, file=str(self.path))
        omega = 2 * np.pi / np.maximum(periods, 1e-30)
        return self.length_scale * compute_spectral_accelerations(
            self.curves, omega, np.full(len(periods), self.damping), Log()
        )

    def compute_nonzero_psa(self, periods: Array) -> Array:
        """Return the pseudo-accelerations as a target for fitting, and reject a target that is zero at any period."""
        values = self.compute_psa(periods)
        if not values.all():
            problem = f"the spectrum is zero at {periods[values.argmin()]:.4g} s, so nothing can be fitted to it."
            raise InputError(f"{problem} Give it a positive value there.", file=str(self.path))
        return values


def split_file_and_name(text: str) -> tuple[Path, str | None]:
    """Split FILE:NAME at the first colon that follows an existing file. A path may itself contain colons."""
    if not os.path.exists(text):
        for colon in re.finditer(":", text):
            if os.path.isfile(text[: colon.start()]):
                return Path(text[: colon.start()]), text[colon.end() :]
    return Path(text), None


def read_design_spectrum(
    text: str, unit: str | None, unit_flag: str, damping: float | None, log: Log, units: u.UnitSystem = SI
) -> DesignSpectrum:
    """Read the spectrum that `text` names.

    `unit_flag` is the flag that gave `unit`, for error messages. If `damping` is None, the spectrum's own is used.
    """
    path, name = split_file_and_name(text)
    inputs = [path]
    if is_results_file(path):
        run = get_run_data(femrs.load_results(path))
        spectrum = run.spectra[_select_spectrum(run.spectra, name, str(path))]
        units = run.units
    elif path.suffix.lower() in MODEL_SUFFIXES:
        model = femrs.load_model(path)
        spectrum = _read_from_model(model, name, log)
        definition = get_definition(model)
        units = definition.units
        inputs = definition.list_input_files()
    else:
        spectrum = _read_from_file(path, name, unit, unit_flag, units, log)

    low, high = spectrum.damping[0], spectrum.damping[-1]
    if damping is None:
        damping = low if low == high else DEFAULT_DAMPING
    if not low - 1e-6 <= damping <= high + 1e-6:
        covered = f"{100 * low:g} %" if low == high else f"{100 * low:g} to {100 * high:g} %"
        status = "is for" if spectrum.damping_stated else "states no damping, and is assumed to be for"
        log.warn(
            f'Spectrum "{spectrum.name}" {status} {covered}, not {100 * damping:g} %. Its values are not adjusted.'
        )
    return DesignSpectrum(spectrum, units.get_si_factor(u.LENGTH), damping, path, inputs)


def _select_spectrum(spectra: Collection[str], name: str | None, file: str = "") -> str:
    if not spectra:
        raise InputError("the model has no spectrum. Add one under [spectra].", file=file)
    if name is None and len(spectra) > 1:
        raise InputError(
            f"the model has several spectra. Write FILE:NAME, with one of: {format_list(spectra)}.", file=file
        )
    if name is not None and name not in spectra:
        raise InputError(f"there is no spectrum {quote(name)}. {suggest(name, spectra)}", file=file)
    return next(iter(spectra)) if name is None else name


def _read_from_model(model: femrs.Model, name: str | None, log: Log) -> Curves:
    """Read one of a model's spectra, or the spectrum of its building code, without analysing the model."""
    definition = get_definition(model)
    with with_source_location(definition.source):
        tables = definition.tables
        spectra = tables["spectra"] if isinstance(tables.get("spectra"), dict) else {}
        code_spectra = [CODE_CASE] if "code" in tables and CODE_CASE not in spectra else []
        name = _select_spectrum([*spectra, *code_spectra], name)
        units = definition.units
        if name in code_spectra:
            from femrs.analysis.codes.editions.registry import build_edition, tabulate_spectrum

            code = convert(tables["code"], Code, units, "code")
            return tabulate_spectrum(build_edition(code, units, log), units)
        spectrum = convert(spectra[name], schema.Spectrum, units, "spectra", name)
        analysis = convert(tables.get("analysis", {}), schema.Analysis, units, "analysis")
        return read_spectrum(name, spectrum, units, definition.folder, log, analysis)


def _read_from_file(
    path: Path, name: str | None, unit: str | None, unit_flag: str, units: u.UnitSystem, log: Log
) -> Curves:
    """Read a file of points. Its heading supplies the unit, the abscissa and the damping that a model gives as keys."""
    heading = read_points(path, 2, name).heading
    bracketed = " ".join(re.findall(r"[(\[]([^()\[\]]*)[)\]]", heading))
    unit = unit or find_unit(bracketed)
    if not unit:
        raise InputError(f"the file does not state its unit. Give the unit, as in {unit_flag} g.", file=str(path))
    table: dict[str, object] = {"file": str(path), "unit": unit}
    if name is not None:
        table["curve"] = name
    if re.search(r"freq|\bhz\b", heading, re.IGNORECASE) and not re.search("period", heading, re.IGNORECASE):
        table["by"] = "frequency"
    if damping := re.search(r"(?<![\d.,])(\d\d?(?:\.\d+)?) ?% damp", heading, re.IGNORECASE):
        table["damping"] = float(damping[1]) / 100
    try:
        return read_spectrum(path.name, convert(table, schema.Spectrum, units), units, Path(), log)
    except InputError as error:
        # The hints name keys of a model, which do not exist on the command line.
        problem = error.problem.partition(" For another kind")[0].replace("Set by =", "In a model, set by =")
        raise InputError(problem, file=error.file or str(path), line=error.line) from None
