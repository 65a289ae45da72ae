"""docs/verification.md is complete, and stays complete when a problem cannot be run."""

import dataclasses

import pytest

from tests.support.needs import need
from tests.verification import spread
from tests.verification.__main__ import PAGE, build_entries
from tests.verification.page import build_page
from tests.verification.rows import all_problems, problem, within


def with_missing_file(original):
    def rows():
        need(False, "its file is missing")

    rows.__module__ = original.rows.__module__
    return dataclasses.replace(original, rows=rows)


@pytest.fixture(autouse=True)
def outside_ci(monkeypatch):
    monkeypatch.delenv("CI", raising=False)


def test_no_row_is_lost_when_no_problem_can_be_run(capsys):
    """This also checks that the page has every problem and the stored statistics."""
    earlier, problems = PAGE.read_text(encoding="utf-8"), all_problems()
    assert build_page(build_entries(map(with_missing_file, problems), earlier), spread.load()) == earlier
    assert capsys.readouterr().err.count("its file is missing") == len(problems)


def test_a_problem_with_no_rows_to_keep_stops_the_command():
    with pytest.raises(SystemExit, match="Nothing was written"):
        build_entries([with_missing_file(all_problems()[0])], "")


@pytest.mark.parametrize(("tolerance", "words"), [(1, "are outside their tolerance"), (9, "**unexplained**")])
def test_a_discrepancy_is_listed_first_and_the_real_page_has_no_such_entry(tolerance, words):
    def rows():
        """A post."""
        yield within(tolerance, "Displacement", 100, 105)

    written = build_page(build_entries([problem("Post", "A book")(rows)], ""), spread.load())
    assert words in written[: written.index("## Regenerating")]
    assert words not in PAGE.read_text(encoding="utf-8")
