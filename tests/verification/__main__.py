"""Rewrite docs/verification.md, and exit with status 1 if a value is outside its tolerance."""

import argparse
import sys
from pathlib import Path

import pytest

from tests.verification import published, spread
from tests.verification.page import build_page
from tests.verification.peer import engine
from tests.verification.rows import all_problems

PAGE = Path(__file__).parents[2] / "docs" / "verification.md"


def build_entries(problems, earlier):
    """Run the problems. A problem whose files or OpenSeesPy are missing keeps its entry from the `earlier` page."""
    entries = {}
    skipped = 0
    for problem in problems:
        try:
            entries[problem] = published.build_entry(problem, list(problem.rows()))
        except pytest.skip.Exception as reason:
            entries[problem] = published.read_entry(earlier, problem)
            skipped += 1
            if entries[problem] is None:
                sys.exit(f"{problem.title} cannot be run ({reason.msg}) and has no rows to keep. Nothing was written.")
            print(f"Not run, and its rows are kept: {problem.title} ({reason.msg})", file=sys.stderr)
    print(f"Ran {len(entries) - skipped} of {len(entries)} problems")
    return entries


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.verification", description=__doc__)
    parser.add_argument("--random", action="store_true", help="first run the random buildings again, which is slow")
    if parser.parse_args().random:
        if engine.ops is None:
            return engine.MISSING
        spread.measure()
    entries = build_entries(all_problems(), PAGE.read_text(encoding="utf-8") if PAGE.exists() else "")
    measured = spread.load()
    PAGE.write_text(build_page(entries, measured), encoding="utf-8", newline="\n")
    print(f"Wrote {PAGE}")
    failed = any(passed < total for passed, total in (entry.counts for entry in entries.values()))
    return int(failed or bool(measured["frames"]["over the limit"] or measured["frames"]["rejected"]))


if __name__ == "__main__":
    sys.exit(main())
