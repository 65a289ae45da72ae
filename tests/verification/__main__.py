"""Rewrites docs/verification.md. Exits with 1 if a value misses its tolerance."""

import argparse
import sys
from pathlib import Path

import pytest

from tests.verification import published, spread
from tests.verification.page import page
from tests.verification.peer import engine
from tests.verification.rows import all_problems

PAGE = Path(__file__).parents[2] / "docs" / "verification.md"


def entries_of(problems, earlier):
    """A problem that lacks its files or OpenSeesPy keeps what the `earlier` page says of it."""
    entries, kept = {}, 0
    for problem in problems:
        try:
            entries[problem] = published.entry(problem, list(problem.rows()))
        except pytest.skip.Exception as lack:
            entries[problem], kept = published.entry_on(earlier, problem), kept + 1
            if entries[problem] is None:
                sys.exit(f"{problem.title} cannot be run ({lack.msg}) and has no rows to keep. Nothing was written.")
            print(f"Not run, and its rows are kept: {problem.title} ({lack.msg})", file=sys.stderr)
    print(f"Ran {len(entries) - kept} of {len(entries)} problems")
    return entries


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.verification", description=__doc__)
    parser.add_argument("--random", action="store_true", help="first run the random buildings again, which is slow")
    if parser.parse_args().random:
        if engine.ops is None:
            return engine.MISSING
        spread.measure()
    entries = entries_of(all_problems(), PAGE.read_text(encoding="utf-8") if PAGE.exists() else "")
    measured = spread.kept()
    PAGE.write_text(page(entries, measured), encoding="utf-8", newline="\n")
    print(f"Wrote {PAGE}")
    missed = any(held < values for held, values in (one.counts for one in entries.values()))
    return int(missed or bool(measured["frames"]["over the limit"] or measured["frames"]["refused"]))


if __name__ == "__main__":
    sys.exit(main())
