"""A design spectrum named on the command line: a file of points, a model or saved results, with any :NAME."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import femrs
from femrs.analysis.response_spectrum.accelerations import accelerations
from femrs.cli.common import holds_results
from femrs.cli.record_options import SI
from femrs.common import units as u
from femrs.common.arrays import Array
from femrs.common.messages import InputError, Log, listed, quoted, suggest
from femrs.ground_motion.archive_formats import unit_in
from femrs.inputs.model_file import pointing_at
from femrs.inputs.schema import core as schema
from femrs.inputs.schema.code import DESIGN, Code
from femrs.inputs.spectra import USUAL_DAMPING, Curves, curves, read_points
from femrs.inputs.validate import convert
from femrs.model.model import get_definition
from femrs.results.results import get_run_data


@dataclass(frozen=True)
class DesignSpectrum:
    curves: Curves
    size: float  # of its unit of length, in metres
    damping: float
    path: Path
    inputs: list[Path]

    def psa(self, periods: Array) -> Array:
        """In m/s²."""
        last = self.curves.periods[-1]
        if periods.max() > last * (1 + 1e-9):
            problem = f"the spectrum ends at {last:g} s, and is needed at {periods.max():.4g} s. Extend it."
            raise InputError(problem, file=str(self.path))
        omega = 2 * np.pi / np.maximum(periods, 1e-30)
        return self.size * accelerations(self.curves, omega, np.full(len(periods), self.damping), Log())

    def positive(self, periods: Array) -> Array:
        values = self.psa(periods)
        if not values.all():
            problem = f"the spectrum is zero at {periods[values.argmin()]:.4g} s, and nothing can be fitted to that."
            raise InputError(f"{problem} Give it a value there.", file=str(self.path))
        return values


def split_name(text: str) -> tuple[Path, str | None]:
    for colon in re.finditer(":", text) if not os.path.exists(text) else ():
        if os.path.isfile(text[: colon.start()]):
            return Path(text[: colon.start()]), text[colon.end() :]
    return Path(text), None


def design_spectrum(
    text: str, unit: str | None, flag: str, damping: float | None, log: Log, units: u.UnitSystem = SI
) -> DesignSpectrum:
    """`flag` is the option that gives the `unit`. With no `damping`, it is the spectrum's own."""
    path, name = split_name(text)
    if holds_results(path):
        record = get_run_data(femrs.load_results(path))
        found = record.spectra[_chosen(record.spectra, name, str(path))]
        size, inputs = record.units.in_si(u.LENGTH), [path]
    elif path.suffix.lower() in (".toml", ".json"):
        model = femrs.load_model(path)
        found, size, inputs = (
            _of_model(model, name, log),
            get_definition(model).units.in_si(u.LENGTH),
            get_definition(model).list_input_files(),
        )
    else:
        found, size, inputs = _of_file(path, name, unit, flag, units, log), units.in_si(u.LENGTH), [path]
    low, high = found.damping[0], found.damping[-1]
    if damping is None:
        damping = low if low == high else USUAL_DAMPING
    if not low - 1e-6 <= damping <= high + 1e-6:
        covers = f"{100 * low:g} %" if low == high else f"{100 * low:g} to {100 * high:g} %"
        status = "is for" if found.damping_stated else "states no damping, and is taken to be for"
        log.warn(f'Spectrum "{found.name}" {status} {covers}, not {100 * damping:g} %. Its values are not adjusted.')
    return DesignSpectrum(found, size, damping, path, inputs)


def _chosen(spectra: Collection[str], name: str | None, file: str = "") -> str:
    if not spectra:
        raise InputError("the model has no spectrum. Add one, under [spectra].", file=file)
    if name is None and len(spectra) > 1:
        raise InputError(f"the model has several spectra. Write FILE:NAME, with one of: {listed(spectra)}.", file=file)
    if name is not None and name not in spectra:
        raise InputError(f"there is no spectrum {quoted(name)}. {suggest(name, spectra)}", file=file)
    return next(iter(spectra)) if name is None else name


def _of_model(model: femrs.Model, name: str | None, log: Log) -> Curves:
    with pointing_at(get_definition(model).source):
        spectra = get_definition(model).tables.get("spectra")
        spectra = spectra if isinstance(spectra, dict) else {}
        by_code = [DESIGN] * ("code" in get_definition(model).tables and DESIGN not in spectra)
        if (name := _chosen([*spectra, *by_code], name)) in by_code:
            from femrs.analysis.codes.editions.registry import curves_of, edition_of

            code = convert(get_definition(model).tables["code"], Code, get_definition(model).units, "code")
            return curves_of(edition_of(code, get_definition(model).units, log), get_definition(model).units)
        spectrum = convert(spectra[name], schema.Spectrum, get_definition(model).units, "spectra", name)
        analysis = convert(
            get_definition(model).tables.get("analysis", {}), schema.Analysis, get_definition(model).units, "analysis"
        )
        return curves(name, spectrum, get_definition(model).units, get_definition(model).folder, log, analysis)


def _of_file(path: Path, name: str | None, unit: str | None, flag: str, units: u.UnitSystem, log: Log) -> Curves:
    """The heading stands in for the keys that a model would give."""
    heading = read_points(path, 2, name).heading
    brackets = " ".join(re.findall(r"[(\[]([^()\[\]]*)[)\]]", heading))
    if not (unit := unit or unit_in(brackets)):
        raise InputError(f"it does not say its unit. Give it, as in {flag} g.", file=str(path))
    table: dict[str, object] = {"file": str(path), "unit": unit}
    if name is not None:
        table["curve"] = name
    if re.search(r"freq|\bhz\b", heading, re.IGNORECASE) and not re.search("period", heading, re.IGNORECASE):
        table["by"] = "frequency"
    if damping := re.search(r"(?<![\d.,])(\d\d?(?:\.\d+)?) ?% damp", heading, re.IGNORECASE):
        table["damping"] = float(damping[1]) / 100
    try:
        return curves(path.name, convert(table, schema.Spectrum, units), units, Path(), log)
    except InputError as error:
        problem = error.problem.partition(" For another kind")[0].replace("Set by =", "In a model, set by =")
        raise InputError(problem, file=error.file or str(path), line=error.line) from None
