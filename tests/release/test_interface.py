"""What was released keeps working for good."""

import pytest

from tests.release.interface import PARTS, current, pinned

PROMISE = (
    "femrs promises that programs keep working and that files keep opening (docs/python.md). These were released, "
    "and are gone or changed. Bring them back, and add the new form beside them:"
)
OF_SAVED = (
    "femrs promises that saved results keep opening, and these fields of theirs are gone or changed. Bring them "
    "back; or add a step to femrs/results/storage/migrations.py, and only then take them from interface.txt:"
)
NEW = (
    "These are new, and once released can never be renamed or removed. Make them private, or describe them in the "
    "manual and add them to interface.txt with `python -m tests.release.interface`:"
)


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
def test_the_interface_is_that_of_the_list(part):
    now, listed = current(part), pinned(part)
    changes = ((OF_SAVED if part == "saved" else PROMISE, listed - now), (NEW, now - listed))
    if problems := ["\n  ".join([text, *sorted(lines)]) for text, lines in changes if lines]:
        pytest.fail("\n".join(problems), pytrace=False)
