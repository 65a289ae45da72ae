"""docs/verification.md is whole, and stays so where a problem cannot be run."""

import dataclasses

import pytest

from tests.support.needs import need
from tests.verification import spread
from tests.verification.__main__ import PAGE, entries_of
from tests.verification.page import page
from tests.verification.rows import all_problems, problem, within


def lacking(one):
    def rows():
        need(False, "its file is not at hand")

    rows.__module__ = one.rows.__module__
    return dataclasses.replace(one, rows=rows)


@pytest.fixture(autouse=True)
def outside_ci(monkeypatch):
    monkeypatch.delenv("CI", raising=False)


def test_with_nothing_at_hand_no_row_is_lost(capsys):
    """So the page also has every problem, and the kept spread."""
    earlier, problems = PAGE.read_text(encoding="utf-8"), all_problems()
    assert page(entries_of(map(lacking, problems), earlier), spread.kept()) == earlier
    assert capsys.readouterr().err.count("its file is not at hand") == len(problems)


def test_a_problem_with_no_rows_to_keep_stops_the_command():
    with pytest.raises(SystemExit, match="Nothing was written"):
        entries_of([lacking(all_problems()[0])], "")


@pytest.mark.parametrize(("tolerance", "words"), [(1, "miss their tolerance"), (9, "**unexplained**")])
def test_a_miss_comes_first_and_the_page_has_none_like_it(tolerance, words):
    def rows():
        """A post."""
        yield within(tolerance, "Sway", 100, 105)

    written = page(entries_of([problem("Post", "A book")(rows)], ""), spread.kept())
    assert words in written[: written.index("## Regenerating")]
    assert words not in PAGE.read_text(encoding="utf-8")
