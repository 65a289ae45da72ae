"""`femrs sweep`: run one model many times with different parameter values."""

from __future__ import annotations

import gc
import json
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from femrs.cli.shared.arguments import add_set_argument, parse_assignments
from femrs.cli.shared.models import list_input_files, read_model, read_variables
from femrs.cli.shared.output import check_plot_path, print_message, print_messages
from femrs.cli.shared.progress import Progress, show_progress
from femrs.common.files import check_output, write_atomically
from femrs.common.messages import InputError, MachineError, escape_controls, format_count, quote

if TYPE_CHECKING:
    from femrs.model.model import Model
    from femrs.studies.checkpoint import Checkpoint
    from femrs.studies.table import SweepTable
    from femrs.studies.variables import Variable

_INTEGER_RANGES = {"samples": (1, 100_000), "seed": (0, 2**63), "workers": (1, 256)}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `femrs sweep`."""
    parser.add_argument("file", metavar="MODEL", type=Path, help="a model with [parameters]")
    add_set_argument(parser)

    group = parser.add_argument_group("variants to run")
    group.add_argument(
        "--vary",
        metavar="NAME=VALUES",
        action="append",
        help="a parameter and its values: a list 1,2,3; equal steps LOW:HIGH:COUNT; bounds LOW:HIGH; a distribution "
        '"normal(MEAN,SD)" or "lognormal(MEAN,SD)"; or files "records/*.at2". A unit goes last, as in E=25:35:3GPa. '
        "May be repeated",
    )
    group.add_argument("--variants", metavar="FILE", type=Path, help="a CSV table with a column for each parameter")
    group.add_argument(
        "--samples",
        metavar="N",
        type=int,
        help="the number of random samples, or with --least the maximum number of runs",
    )
    group.add_argument("--seed", metavar="N", type=int, default=0, help="the random seed (default: 0)")
    group.add_argument(
        "--least",
        metavar="RESULT",
        nargs="?",
        const="coupling",
        help="search within the bounds for the minimum of this result (default: coupling)",
    )

    group = parser.add_argument_group("results to keep")
    group.add_argument(
        "--result",
        metavar="NAMES",
        action="append",
        help="periods, T4, coupling, twist, B, drift, shear, history_drift, history_shear, or a path in the JSON such "
        'as "responses.quake.piers.*.bottom.V2". May be repeated (default: the named results that the model has)',
    )
    group.add_argument(
        "--limit",
        metavar="RESULT=HIGH",
        action="append",
        help="count the variants that exceed this limit, or constrain a search by it; LOW: and LOW:HIGH also work. "
        "May be repeated",
    )
    group.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        help="the table to write (default: MODEL-sweep.csv in the current folder)",
    )
    group.add_argument("--plot", metavar="FILE", type=Path, help="plot the results as .png, .svg or .pdf")
    group.add_argument("--json", action="store_true", help="print the table as JSON")
    group.add_argument("--restart", action="store_true", help="discard the checkpoint instead of resuming from it")

    runners = parser.add_argument_group("where to run").add_mutually_exclusive_group()
    runners.add_argument(
        "--workers", metavar="N", type=int, help="the number of processes on this machine (default: one per core)"
    )
    runners.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, as in tcp://HOST:8786")


def run(options: Namespace) -> None:
    """Run the variants, write their table and print a summary."""
    from femrs.report.terminal.sweep import build_sweep_csv, build_sweep_tree, format_sweep

    output = options.output or Path(f"{options.file.stem}-sweep.csv")
    _check_flags(options, output)
    model = read_model(options.file, options)
    gc.enable()  # A long study must not accumulate the garbage of every variant.
    with show_progress() as progress:
        table, warnings, resumed_count = _run_study(model, options, output, progress)
        with write_atomically(output) as stream:
            stream.write(build_sweep_csv(table))
        if options.plot:
            from femrs.report.plots.sweep import plot_sweep

            progress("drawing")
            warnings = [*warnings, *plot_sweep(table, options.plot)]
    if options.json:
        data = build_sweep_tree(table, warnings)
        print(json.dumps(data))
        print_messages(data["notes"], data["warnings"])
    else:
        print(format_sweep(table, warnings))
    written = " and ".join(str(path) for path in (output, options.plot) if path)
    resumed = f" {format_count(resumed_count, 'variant')} came from an earlier run." if resumed_count else ""
    print_message(f"Wrote {escape_controls(written)}.{resumed}")
    if all(outcome.error for outcome in table.outcomes):
        raise InputError(f"every variant failed. The first error was: {table.outcomes[0].error}")


def _check_flags(options: Namespace, output: Path) -> None:
    if not options.vary and not options.variants:
        raise InputError('nothing varies. Add --vary, as in --vary "E=25:35:3 GPa", or a table with --variants.')
    if output.suffix.lower() != ".csv":
        raise InputError("the name of the table ends in .csv. For JSON use `--json > FILE`.", file=str(output))
    for flag, (minimum, maximum) in _INTEGER_RANGES.items():
        value = getattr(options, flag)
        if value is not None and not minimum <= value <= maximum:
            raise InputError(f"give a whole number from {minimum} to {maximum:,}.", f"--{flag}")


def _run_study(model: Model, options: Namespace, output: Path, progress: Progress) -> tuple[SweepTable, list[str], int]:
    """Return the table of results, the warnings, and the number of variants that came from the checkpoint."""
    from femrs.model.model import get_definition
    from femrs.studies.limits import read_limits
    from femrs.studies.optimise import compute_default_budget, search
    from femrs.studies.runners import ClusterRunner
    from femrs.studies.sweep import Sweep
    from femrs.studies.table import SweepTable
    from femrs.studies.variants import build_variants, read_variant_table

    definition = get_definition(model)
    varied = read_variables(model, options)
    tabulated = read_variant_table(options.variants, model) if options.variants else []
    variables = [*varied, *tabulated]
    _check_given_once(variables, options)
    limits = []
    for name, text in parse_assignments(options.limit, "--limit", "drift=2%").items():
        limits += read_limits(name, text, definition.units)
    objective = _read_objective(options, variables)
    variants = [] if objective else build_variants(varied, tabulated, options.samples or 0, options.seed)
    checkpoint = _open_checkpoint(model, variables, options, output)

    with ExitStack() as stack:
        cluster = ClusterRunner(options.scheduler, progress) if options.scheduler is not None else None
        if cluster:
            stack.callback(cluster.close)
        extra_results = [objective] if objective else []
        extra_results += [limit.name for limit in limits]
        runner = cluster or options.workers
        study = Sweep(model, variables, options.result or [], extra_results, checkpoint, progress, runner)
        stack.callback(study.close)
        header = (
            definition.tables.get("title", ""),
            definition.units,
            variables,
            study.job.columns,
            study.job.reference,
        )
        try:
            if objective:
                budget = options.samples or compute_default_budget(len(varied))
                optimum = search(study, objective, limits, budget, options.seed, progress)
                rows = (optimum.variants, optimum.outcomes, limits)
                table = SweepTable(*header, *rows, "search", objective, optimum.best, optimum.has_converged)
            else:
                outcomes = study.run_variants(variants, _make_variant_counter(progress))
                table = SweepTable(*header, variants, outcomes, limits, _get_sweep_kind(options, tabulated))
        except KeyboardInterrupt:
            saved = format_count(sum(outcome.is_final for outcome in checkpoint.outcomes.values()), "result")
            raise MachineError(f"stopped, with {saved} saved. Run the same command to resume.") from None
    return table, study.warnings, study.resumed


def _check_given_once(variables: list[Variable], options: Namespace) -> None:
    names = [*(variable.name for variable in variables), *parse_assignments(options.set, "--set", "")]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{quote(name)} is given by two of --vary, --variants and --set. Keep one of them.")


def _read_objective(options: Namespace, variables: list[Variable]) -> str | None:
    """Return the name of the result that `--least` minimises, or None if this is not a search."""
    from femrs.studies.outputs import read_result_columns

    if options.least is None:
        return None
    results = read_result_columns([options.least])
    if len(results) != 1 or any(variable.distribution != "bounds" for variable in variables):
        raise InputError("a search needs one result, and bounds for each parameter, as in --vary x=0:12.", "--least")
    return results[0].name


def _get_sweep_kind(options: Namespace, tabulated: list[Variable]) -> str:
    if options.samples:
        return "sample"
    return "table" if tabulated else "grid"


def _open_checkpoint(model: Model, variables: list[Variable], options: Namespace, output: Path) -> Checkpoint:
    """Check that no output would overwrite an input or an unrelated file, and open the checkpoint."""
    from femrs.studies.checkpoint import Checkpoint

    inputs = list_input_files(options.file, model)
    if options.variants:
        inputs.append(options.variants)
    for variable in variables:
        if variable.is_file:
            inputs += [Path(str(value)) for value in variable.values]
    check_output(output, inputs)
    check_plot_path(options.plot, inputs)
    checkpoint = Checkpoint(output.with_suffix(".journal"), inputs, options.restart)
    if not checkpoint.path.exists() and output.exists() and not _is_sweep_table(output):
        problem = "this file is not the table of a sweep, so it is not overwritten. Choose another name."
        raise InputError(problem, file=str(output))
    return checkpoint


def _is_sweep_table(path: Path) -> bool:
    """Return whether a file is empty or starts with the first heading of a sweep's table."""
    with path.open("rb") as stream:
        head = stream.read(16)
    return not head or b"variant" in head


def _make_variant_counter(progress: Progress) -> Callable[[int, int], None]:
    """Return a callback that shows how many variants are done: often on a terminal, and every 5 s in a log."""
    start = last_update = time.monotonic()
    interval = 0.1 if sys.stderr.isatty() else 5

    def update(done: int, count: int) -> None:
        nonlocal start, last_update
        if done <= 1:  # The first variant waits for the workers to start, which would spoil the estimate.
            start = time.monotonic()
        if done not in (0, count) and time.monotonic() <= last_update + interval:
            return
        last_update = time.monotonic()
        text = f"{done:,} of {format_count(count, 'variant')} done"
        if 2 < done < count:
            seconds = (last_update - start) / (done - 1) * (count - done)
            remaining = f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"
            text += f", about {remaining} left"
        progress(text)

    return update
