"""`femrs sweep`: one model, run many times with its parameters changed."""

from __future__ import annotations

import gc
import json
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from femrs.cli.common import AddCommand, add_set_option, assignments, check_plot, print_messages, read_model
from femrs.cli.progress import progress
from femrs.common.files import check_output, whole_file
from femrs.common.messages import InputError, MachineError, counted, printable, quoted

if TYPE_CHECKING:
    from femrs.model.model import Model
    from femrs.studies.table import SweepTable
    from femrs.studies.variables import Variable

_MOST_WORKERS = 256


def add_commands(command: AddCommand) -> None:
    one = command(sweep, "run a model over a grid, a table or a sample of its parameters")
    one.add_argument("file", metavar="MODEL", type=Path, help="a model with [parameters]")
    group = one.add_argument_group("what to run")
    group.add_argument(
        "--vary",
        metavar="NAME=VALUES",
        action="append",
        help='a list 1,2,3; even steps LOW:HIGH:COUNT; bounds LOW:HIGH; "normal(MEAN,SD)" or "lognormal(MEAN,SD)"; or '
        'files "records/*.at2". A unit goes last, as in E=25:35:3GPa. May be repeated',
    )
    group.add_argument("--variants", metavar="FILE", type=Path, help="a CSV table with a column for each parameter")
    group.add_argument("--samples", metavar="N", type=int, help="draw this many at random; for --least, the most runs")
    group.add_argument("--seed", metavar="N", type=int, default=0, help="of the draws; default 0")
    group.add_argument(
        "--least",
        metavar="RESULT",
        nargs="?",
        const="coupling",
        help="search the bounds for its least; default coupling",
    )
    add_set_option(one)
    group = one.add_argument_group("what to keep")
    group.add_argument(
        "--result",
        metavar="NAMES",
        action="append",
        help="periods, T4, coupling, twist, B, drift, shear, history_drift, history_shear, or a path in the JSON such "
        'as "responses.quake.piers.*.bottom.V2". May be repeated; default: those of the names that the model has',
    )
    group.add_argument(
        "--limit",
        metavar="RESULT=HIGH",
        action="append",
        help="count the variants past it, or keep a search within it; also LOW: and LOW:HIGH. May be repeated",
    )
    group.add_argument("-o", "--output", metavar="FILE", type=Path, help="the table; default MODEL-sweep.csv, here")
    group.add_argument("--plot", metavar="FILE", type=Path, help="draw the results, as .png, .svg or .pdf")
    group.add_argument("--json", action="store_true", help="print the table as JSON")
    group.add_argument("--restart", action="store_true", help="discard the results saved so far, and not resume")
    where = one.add_argument_group("where to run").add_mutually_exclusive_group()
    where.add_argument("--workers", metavar="N", type=int, help="processes on this machine; default one for each core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, as in tcp://HOST:8786")


def sweep(options: Namespace) -> None:
    from femrs.report.terminal.sweep import sweep_csv, sweep_text, sweep_tree

    output = options.output or Path(f"{options.file.stem}-sweep.csv")
    _check_flags(options, output)
    model = read_model(options.file, options)
    gc.enable()  # a long study must not keep each variant's garbage
    with progress() as report:
        table, warnings, resumed = _swept(model, options, output, report)
        with whole_file(output) as stream:
            stream.write(sweep_csv(table))
        if options.plot:
            from femrs.report.plots.sweep import plot_sweep

            report("drawing")
            warnings = [*warnings, *plot_sweep(table, options.plot)]
    if options.json:
        print(json.dumps(tree := sweep_tree(table, warnings)))
        print_messages(tree["notes"], tree["warnings"])
    else:
        print(sweep_text(table, warnings))
    sys.stdout.flush()
    earlier = f" {counted(resumed, 'variant')} came from an earlier run." * bool(resumed)
    written = " and ".join(str(path) for path in (output, options.plot) if path)
    print(f"Wrote {printable(written)}.{earlier}", file=sys.stderr)
    if all(outcome.error for outcome in table.outcomes):
        raise InputError(f"every variant failed. The first: {table.outcomes[0].error}")


def varied_by(model: Model, options: Namespace) -> list[Variable]:
    from femrs.studies.variables import read_variable

    texts = assignments(options.vary, "--vary", "E=25:35GPa")
    return [read_variable(model, name, text) for name, text in texts.items()]


def _check_flags(options: Namespace, output: Path) -> None:
    if not options.vary and not options.variants:
        raise InputError('nothing varies. Add --vary, as in --vary "E=25:35:3 GPa", or a table with --variants.')
    if output.suffix.lower() != ".csv":
        raise InputError("the table's name ends in .csv. For JSON use `--json > FILE`.", file=str(output))
    for flag, least, most in (("samples", 1, 100_000), ("seed", 0, 2**63), ("workers", 1, _MOST_WORKERS)):
        if (value := getattr(options, flag)) is not None and not least <= value <= most:
            raise InputError(f"give a whole number from {least} to {most:,}.", f"--{flag}")


def _swept(
    model: Model, options: Namespace, output: Path, report: Callable[[str], None]
) -> tuple[SweepTable, list[str], int]:
    from femrs.model.model import get_definition
    from femrs.studies.checkpoint import Journal
    from femrs.studies.limits import read_limits
    from femrs.studies.optimise import search, usual_budget
    from femrs.studies.outputs import read_picks
    from femrs.studies.runners import Cluster
    from femrs.studies.sweep import Sweep
    from femrs.studies.table import SweepTable
    from femrs.studies.variants import read_table, variants_of

    varied = varied_by(model, options)
    columns = read_table(options.variants, model) if options.variants else []
    everything = [*varied, *columns]
    names = [*(one.name for one in everything), *assignments(options.set, "--set", "")]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"{quoted(twice)} is given by two of --vary, --variants and --set. Keep one.")
    texts = assignments(options.limit, "--limit", "drift=2%")
    limits = [limit for name, text in texts.items() for limit in read_limits(name, text, get_definition(model).units)]
    least = [pick.name for pick in read_picks([options.least])] if options.least is not None else None
    if least is not None and (len(least) != 1 or any(one.law != "bounds" for one in everything)):
        raise InputError("it takes one result, and bounds for each parameter, as in --vary x=0:12.", "--least")
    variants = [] if least else variants_of(varied, columns, options.samples or 0, options.seed)
    files = [Path(str(value)) for one in everything if one.is_file for value in one.values]
    inputs = [*get_definition(model).list_input_files(), *filter(None, [options.variants]), *files]
    check_output(output, inputs)
    check_plot(options.plot, inputs)
    journal = Journal(output.with_suffix(".journal"), inputs, options.restart)
    if not journal.path.exists() and output.exists() and not _is_a_sweeps(output):
        raise InputError("this file is no sweep's table, and is kept. Choose another name.", file=str(output))

    with ExitStack() as stack:
        cluster = Cluster(options.scheduler, report) if options.scheduler is not None else None
        if cluster:
            stack.callback(cluster.close)
        besides = [*(least or ()), *(limit.name for limit in limits)]
        study = Sweep(model, everything, options.result or [], besides, journal, report, cluster or options.workers)
        stack.callback(study.close)
        about = (
            get_definition(model).tables.get("title", ""),
            get_definition(model).units,
            everything,
            study.job.picks,
            study.job.reference,
        )
        try:
            if least:
                budget = options.samples or usual_budget(len(varied))
                found = search(study, least[0], limits, budget, options.seed, report)
                rows = (found.variants, found.outcomes, limits)
                table = SweepTable(*about, *rows, "search", least[0], found.best, found.is_settled)
            else:
                kind = "sample" if options.samples else "table" if columns else "grid"
                table = SweepTable(*about, variants, study.outcomes(variants, _teller(report)), limits, kind)
        except KeyboardInterrupt:
            saved = counted(sum(one.is_final for one in journal.outcomes.values()), "result")
            raise MachineError(f"stopped, with {saved} saved. Run the same command to go on.") from None
    return table, study.head.warnings, study.resumed


def _is_a_sweeps(path: Path) -> bool:
    with path.open("rb") as stream:
        head = stream.read(16)
    return not head or b"variant" in head


def _teller(report: Callable[[str], None]) -> Callable[[int, int], None]:
    """A terminal hears of every variant, and a log of one in a while."""
    start = last = time.monotonic()
    pause = 0.1 if sys.stderr.isatty() else 5

    def tell(done: int, count: int) -> None:
        nonlocal start, last
        if done <= 1:  # the first waits for the workers to start, and would spoil the estimate
            start = time.monotonic()
        if done in (0, count) or time.monotonic() > last + pause:
            last = time.monotonic()
            left = (last - start) / max(done - 1, 1) * (count - done)
            time_left = f"{left:.0f} s" if left < 100 else f"{left / 60:.0f} min"
            report(f"{done:,} of {counted(count, 'variant')} done" + f", about {time_left} left" * (2 < done < count))

    return tell
