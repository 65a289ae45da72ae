"""`femrs record`: describe, correct, scale, match or generate ground motions."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from femrs.cli.shared.arguments import (
    SPECTRUM_FILE_HELP,
    SPECTRUM_UNIT_HELP,
    add_output_argument,
    add_record_arguments,
    add_record_result_arguments,
    as_sentence,
)
from femrs.cli.shared.numbers import parse_number, parse_numbers, parse_optional_number
from femrs.cli.shared.output import check_csv_and_plot_paths, print_json_or_text, write_csv
from femrs.cli.shared.records import log_record_messages, read_records
from femrs.common import units as u
from femrs.common.formatting import format_number, format_numbers
from femrs.common.messages import InputError, Log, escape_controls
from femrs.ground_motion import scaling
from femrs.ground_motion.integration import compute_intensity_measures
from femrs.ground_motion.record import G, Record
from femrs.ground_motion.spectral_matching import TargetSpectrum
from femrs.inputs.schema import values as v
from femrs.report.blocks import Column, Table

if TYPE_CHECKING:  # Importing this at run time would load SciPy, which is slow.
    from femrs.common.arrays import Array

_MAX_MISFIT = 0.1  # A matched or generated record with a larger misfit gives a warning.
_DEFAULT_PERIOD_RANGE = (0.05, 4.0)  # s
_USUAL_SCALE_FACTORS = (0.25, 4)  # A factor outside this range gives a warning.
_MAX_PLOTTED_RECORDS = 10
# The label and the unit of each intensity measure, by JSON key. "L" stands for the length unit.
_MEASURES = {
    "pga": ("Peak acceleration", "g"),
    "pga_time": ("  at", "s"),
    "pgv": ("Peak velocity", "L/s"),
    "pgd": ("Peak displacement", "L"),
    "arias": ("Arias intensity", "L/s"),
    "duration_5_75": ("Duration, 5-75 %", "s"),
    "duration_5_95": ("Duration, 5-95 %", "s"),
    "final_velocity": ("Final velocity", "L/s"),
    "final_displacement": ("Final displacement", "L"),
}


class _TargetSpectrum(NamedTuple):
    """The design spectrum to fit, with its name and the files that it was read from."""

    target: TargetSpectrum
    name: str
    inputs: list[Path]


def add_arguments(parser: ArgumentParser) -> None:
    """Add the actions of `femrs record`, and their arguments."""
    actions = parser.add_subparsers(title="actions", metavar="ACTION", dest="action", required=True)

    def add_action(name: str, function: Callable[[Namespace], None], summary: str) -> ArgumentParser:
        action = actions.add_parser(name, help=summary, description=as_sentence(summary), allow_abbrev=False)
        action.set_defaults(run_action=function)
        return action

    info = add_action("info", _run_info, "print peak ground values, Arias intensity and significant duration")
    add_record_arguments(info, "+")

    correct = add_action(
        "correct", _run_correct, "correct the baseline, so that the ground ends at rest where it began"
    )
    add_record_arguments(correct, 1)

    scale = add_action("scale", _run_scale, "scale the amplitudes of a suite of records to a design spectrum")
    add_record_arguments(scale, "+")
    _add_target_arguments(scale, is_range_required=True)
    text = "the minimum ratio of the suite's mean spectrum to the target (default: 1)"
    scale.add_argument("--at-least", metavar="RATIO", default="1", help=text)
    add_output_argument(scale, "write the scaled records as CSV files in this folder", metavar="FOLDER")

    match = add_action("match", _run_match, "fit a record to a design spectrum by spectral matching")
    add_record_arguments(match, 1)
    _add_target_arguments(match)

    generate = add_action("generate", _run_generate, "generate an artificial record that fits a design spectrum")
    _add_target_arguments(generate)
    generate.add_argument("--duration", metavar="SECONDS", default="20", help="the length of the record (default: 20)")
    generate.add_argument("--step", metavar="SECONDS", default="0.01", help="the time step (default: 0.01)")
    text = "the random seed; each seed gives a different record (default: 0)"
    generate.add_argument("--seed", metavar="N", type=int, default=0, help=text)

    for action in (correct, match, generate):
        add_output_argument(action, "write the record as CSV", required=True)
    for action in (info, correct, scale, match, generate):
        add_record_result_arguments(action)


def _add_target_arguments(parser: ArgumentParser, is_range_required: bool = False) -> None:
    parser.add_argument("--spectrum", metavar="FILE", required=True, help=f"the target spectrum: {SPECTRUM_FILE_HELP}")
    parser.add_argument("--spectrum-unit", metavar="UNIT", help=SPECTRUM_UNIT_HELP)
    default = "" if is_range_required else " (default: 0.05,4)"
    text = f"the range of periods to fit, in seconds{default}"
    parser.add_argument("--range", metavar="FROM,TO", required=is_range_required, help=text)
    parser.add_argument("--damping", metavar="RATIO", help="the damping ratio (default: the spectrum's, or else 0.05)")


def run(options: Namespace) -> None:
    """Run the selected action."""
    options.run_action(options)


def _run_info(options: Namespace) -> None:
    check_csv_and_plot_paths([], options.plot, options.files)
    if options.plot and len(options.files) > _MAX_PLOTTED_RECORDS:
        raise InputError(f"a plot shows up to {_MAX_PLOTTED_RECORDS} records. Give fewer.", "--plot")
    log = Log()
    records = read_records(options, log)
    for record in records:
        ground = compute_intensity_measures(record.acceleration, record.step)
        if abs(ground.final_displacement) > 0.9 * ground.pgd:
            log.note(
                f"{record.name}: The ground ends far from where it began. "
                "If that is baseline drift, use `record correct`."
            )
    title = records[0].title or records[0].name
    _plot_motions(options, records, [record.name for record in records], title if len(records) == 1 else "")
    descriptions = [_describe(record, options.length) for record in records]
    paragraphs = ["\n".join(_format_description(description, options.length)) for description in descriptions]
    data = {"records": descriptions, "units": _get_units(options.length)}
    print_json_or_text(options, data, ["\n\n".join(paragraphs)], log)


def _run_correct(options: Namespace) -> None:
    check_csv_and_plot_paths([options.output], options.plot, options.files)
    log = Log()
    (original,) = read_records(options, log)
    corrected = original.corrected()
    log_record_messages(corrected, log)
    _plot_motions(options, [original, corrected], ["As read", "Corrected"], original.title or original.name)
    _write_record(options.output, corrected, f"{original.name} with its baseline corrected")
    description = _describe(corrected, options.length)
    data = {"records": [description], "units": _get_units(options.length)}
    print_json_or_text(options, data, _format_description(description, options.length), log)


def _run_scale(options: Namespace) -> None:
    minimum_ratio = parse_number(options.at_least, v.NotNegative, "--at-least")
    if minimum_ratio > 2:
        raise InputError("this is a ratio to the target spectrum. Write 90 % as 0.9.", "--at-least")
    log = Log()
    spectrum = _read_target(options, log)
    folder = options.output
    paths = _choose_scaled_paths(folder, options.files) if folder else []
    existing_paths = paths if folder and folder.is_dir() else []
    check_csv_and_plot_paths(existing_paths, options.plot, [*options.files, *spectrum.inputs])

    records = _read_nonzero_records(options, log)
    ratios = np.array([spectrum.target.compute_ratios(record.acceleration, record.step) for record in records])
    factors = scaling.compute_scale_factors(list(ratios), minimum_ratio)
    ratios *= factors[:, None]
    scaled = [record.scaled(factor) for record, factor in zip(records, factors, strict=True)]
    for record, factor in zip(records, factors, strict=True):
        if not _USUAL_SCALE_FACTORS[0] <= factor <= _USUAL_SCALE_FACTORS[1]:
            log.warn(
                f"{record.name} is scaled by {factor:.3g}, which is far from 1. "
                "Check its unit, and whether it suits this spectrum."
            )
    _plot_fit(options, spectrum, scaled)
    if folder:
        folder.mkdir(exist_ok=True)
        for path, record, factor in zip(paths, scaled, factors, strict=True):
            _write_record(path, record, f"{record.name} scaled by {factor:.6g}")

    descriptions = [
        _describe(record, options.length) | {"factor": factor, "misfit": _compute_misfit(ratio, spectrum.target)}
        for record, factor, ratio in zip(scaled, factors, ratios, strict=True)
    ]
    columns = [
        Column("Record", [record.name for record in records]),
        Column("Factor", factors, text_format=format_number),
        Column("PGA", np.array([description["pga"] for description in descriptions]), "g", text_format=format_number),
        Column("Lowest\nratio", ratios.min(axis=1), decimals=3),
        Column("Highest\nratio", ratios.max(axis=1), decimals=3),
    ]
    misfit = _compute_misfit(ratios.mean(axis=0), spectrum.target)
    lines = [*Table("records", "", columns).format_text(), "", *_format_misfit("the mean spectrum", misfit, spectrum)]
    data = {"records": descriptions, "misfit": misfit, "units": _get_units(options.length)}
    print_json_or_text(options, data, lines, log)


def _choose_scaled_paths(folder: Path, files: list[str]) -> list[Path]:
    """Return the path in `folder` of each scaled record."""
    paths = [folder / f"{Path(file).name.removesuffix('.csv')}.csv" for file in files]
    for name, count in Counter(path.name.casefold() for path in paths).items():
        if count > 1:
            raise InputError(f"two records would both be written as {name}. Rename one of them.", file=str(folder))
    if not folder.is_dir() and (folder.exists() or not folder.parent.is_dir()):
        raise InputError("a folder cannot be created at this path. Choose another path.", file=str(folder))
    return paths


def _run_match(options: Namespace) -> None:
    log = Log()
    spectrum = _read_target(options, log)
    check_csv_and_plot_paths([options.output], options.plot, [*options.files, *spectrum.inputs])
    (original,) = _read_nonzero_records(options, log)
    matched = scaling.match_record(original, spectrum.target)
    _write_fitted_record(options, matched, f"{original.name} matched to", spectrum, log, original)


def _run_generate(options: Namespace) -> None:
    duration = parse_number(options.duration, v.Duration, "--duration")
    step = parse_number(options.step, v.Duration, "--step")
    if options.seed < 0:
        raise InputError("give a whole number, zero or more.", "--seed")
    log = Log()
    spectrum = _read_target(options, log)
    check_csv_and_plot_paths([options.output], options.plot, spectrum.inputs)
    record = scaling.generate_record(spectrum.target, duration, step, options.seed)
    _write_fitted_record(options, record, f"Artificial record of seed {options.seed} fitted to", spectrum, log)


def _read_target(options: Namespace, log: Log) -> _TargetSpectrum:
    from femrs.cli.shared.design_spectrum import read_design_spectrum

    damping = parse_optional_number(options.damping, v.Fraction, "--damping")
    design = read_design_spectrum(options.spectrum, options.spectrum_unit, "--spectrum-unit", damping, log)
    if options.range is None:
        ends = [_DEFAULT_PERIOD_RANGE[0], min(_DEFAULT_PERIOD_RANGE[1], design.curves.periods[-1])]
    else:
        ends = parse_numbers(options.range, v.Period, "--range")
    if len(ends) != 2 or not 0.001 <= ends[0] <= ends[1] <= 100:
        raise InputError("give the shortest and the longest period, from 0.001 to 100 s, as in 0.2,3.", "--range")
    target = TargetSpectrum(design.compute_psa, ends[0], ends[1], design.damping)
    # Reject a spectrum that is zero anywhere in the range.
    points = np.array(design.curves.periods)
    design.compute_nonzero_psa(np.append(ends, points[(points > ends[0]) & (points < ends[1])]))
    return _TargetSpectrum(target, design.curves.name, design.inputs)


def _read_nonzero_records(options: Namespace, log: Log) -> list[Record]:
    records = read_records(options, log)
    for record in records:
        if not record.acceleration.any():
            raise InputError("every value is zero, so it cannot be fitted. Give another record.", file=record.name)
    return records


def _write_fitted_record(
    options: Namespace, record: Record, origin: str, spectrum: _TargetSpectrum, log: Log, original: Record | None = None
) -> None:
    """Save, plot and describe a matched or generated record. `origin` starts the title in its file."""
    target = spectrum.target
    log_record_messages(record, log)
    misfit = _compute_misfit(target.compute_ratios(record.acceleration, record.step), target)
    if misfit["largest"] > _MAX_MISFIT:
        log.warn(
            f"The record's spectrum differs from the target by up to {100 * misfit['largest']:.0f} %, which exceeds "
            f"{100 * _MAX_MISFIT:g} %. Try another record or seed, a longer record, or a narrower range of periods."
        )
    _plot_fit(options, spectrum, [record], original)
    title = f'{origin} spectrum "{spectrum.name}" from {target.shortest:g} to {target.longest:g} s'
    _write_record(options.output, record, title)
    description = _describe(record, options.length)
    lines = [*_format_description(description, options.length), "", *_format_misfit("its spectrum", misfit, spectrum)]
    data = {"records": [description], "misfit": misfit, "units": _get_units(options.length)}
    print_json_or_text(options, data, lines, log)


def _compute_misfit(ratios: Array, target: TargetSpectrum) -> dict[str, float]:
    """Return statistics of the ratios of a spectrum to the target, which are given at the target's periods."""
    return {
        "largest": np.abs(ratios - 1).max(),
        "rms": np.sqrt(np.mean((ratios - 1) ** 2)),
        "lowest": ratios.min(),
        "lowest_period": target.periods[ratios.argmin()],
        "highest": ratios.max(),
        "highest_period": target.periods[ratios.argmax()],
    }


def _format_misfit(subject: str, misfit: dict[str, float], spectrum: _TargetSpectrum) -> list[str]:
    target = spectrum.target
    conditions = f"from {target.shortest:g} to {target.longest:g} s, at {100 * target.damping:g} % damping"
    extremes = [f"{key} {misfit[key]:.3f} at {misfit[f'{key}_period']:.3g} s" for key in ("lowest", "highest")]
    return [
        f'Ratio of {subject} to "{escape_controls(spectrum.name)}", {conditions}:',
        f"  {', '.join(extremes)}; misfit {100 * misfit['largest']:.1f} % at most, {100 * misfit['rms']:.1f} % rms",
    ]


def _get_units(length: str) -> dict[str, str]:
    return {"step": "s", "duration": "s"} | {key: unit.replace("L", length) for key, (_, unit) in _MEASURES.items()}


def _describe(record: Record, length: str) -> dict[str, Any]:
    """Return a record's entry in the JSON, with its intensity measures in the units of `_get_units`."""
    description: dict[str, Any] = {
        "name": record.name,
        "title": record.title,
        "samples": len(record.acceleration),
        "step": record.step,
        "duration": record.duration,
    }
    unit_sizes = {"g": G, "s": 1, "L": u.LENGTHS[length], "L/s": u.LENGTHS[length]}
    values = compute_intensity_measures(record.acceleration, record.step)
    for key, (_, unit) in _MEASURES.items():
        description[key] = getattr(values, key) / unit_sizes[unit]
    return description


def _format_description(description: dict[str, Any], length: str) -> list[str]:
    lines = [
        escape_controls(": ".join(filter(None, (description["name"], description["title"])))),
        f"  {description['samples']:,} samples at {description['step']:g} s, lasting {description['duration']:g} s",
    ]
    # A final value is printed with the decimals of the corresponding peak, so that rounding error shows as zero.
    scales = {"final_velocity": description["pgv"], "final_displacement": description["pgd"]}
    for key, (label, unit) in _MEASURES.items():
        (value,) = format_numbers([description[key]], scale=scales.get(key, 0))
        lines.append(f"  {label:<19}{value:>11} {unit.replace('L', length)}")
    return lines


def _write_record(path: Path, record: Record, title: str) -> None:
    values = record.acceleration / G
    # Keep seven digits of the peak, so that the ground still ends at rest after rounding.
    decimals = int(np.clip(7 - math.ceil(math.log10(np.abs(values).max() or 1)), 0, 40))
    columns = [[f"{time:.10g}" for time in record.times], [f"{value:z.{decimals}f}" for value in values]]
    write_csv(path, title, ["time (s)", "acceleration (g)"], columns)


def _plot_motions(options: Namespace, records: list[Record], labels: list[str], title: str) -> None:
    if options.plot:
        from femrs.report.plots.ground_motion import draw_motion
        from femrs.report.plots.style import save_figure

        save_figure(options.plot, title, (8, 7), lambda page: draw_motion(page, records, labels, options.length))


def _plot_fit(
    options: Namespace, spectrum: _TargetSpectrum, records: list[Record], original: Record | None = None
) -> None:
    if options.plot:
        from femrs.report.plots.ground_motion import draw_spectral_match
        from femrs.report.plots.style import save_figure

        title = f'Fit to "{spectrum.name}" at {100 * spectrum.target.damping:g} % damping'
        size = (7, 4.5) if options.action == "scale" else (10, 5.5)
        length = None if options.action == "scale" else options.length
        save_figure(
            options.plot,
            title,
            size,
            lambda page: draw_spectral_match(page, spectrum.target, records, original, length),
        )
