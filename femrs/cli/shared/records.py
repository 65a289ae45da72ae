"""Reading the ground-motion records named on the command line."""

from __future__ import annotations

from argparse import Namespace

from femrs.cli.shared.numbers import parse_optional_number
from femrs.common.messages import Log
from femrs.ground_motion.record import Record, load_record
from femrs.inputs.schema import values as v


def read_records(options: Namespace, log: Log) -> list[Record]:
    """Load the records, correct their baselines if `--baseline` was given, and add their messages to `log`."""
    step = parse_optional_number(options.step, v.Duration, "--step")
    records = [load_record(file, unit=options.unit, step=step, channel=options.channel) for file in options.files]
    if getattr(options, "baseline", False):
        records = [record.corrected() for record in records]
    for record in records:
        log_record_messages(record, log)
    return records


def log_record_messages(record: Record, log: Log) -> None:
    """Add a record's notes and warnings to `log`."""
    for text in record.notes:
        log.note(text)
    for text in record.warnings:
        log.warn(text)
