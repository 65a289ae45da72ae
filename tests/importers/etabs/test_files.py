"""Files as they are saved, damaged files, and real ones."""

import random
import re

import pytest
from pytest import approx

import femrs
from femrs import InputError
from tests.importers.etabs.samples import COLUMN, OFFICE, read_text, run, whole
from tests.verification.problems.etabs import imported

SAVED = {
    "Windows-1252": OFFICE.encode("cp1252"),
    "UTF-16 and CRLF": OFFICE.replace("\n", "\r\n").encode("utf-16"),
    "a byte-order mark": OFFICE.encode("utf-8-sig"),
    "decimal commas": re.sub(r"(?<=\d)\.(?=\d)", ",", OFFICE),
    "tabs": OFFICE.replace("  ", "\t"),
    "small keywords": re.sub(r'"[^"\n]*"|[A-Z]+', lambda m: m[0] if m[0][0] == '"' else m[0].lower(), OFFICE),
    "names used in another case": OFFICE.replace('SECTION "Beam"', 'SECTION "BEAM"').replace('"Roof"  SE', '"roof" SE'),
    "continued lines": OFFICE.replace("  SHAPE", " \\\n SHAPE").replace('PANEL  4  "1"', 'PANEL 4\n  "1"'),
    "zeros in the history": OFFICE.replace("Any ", "Any\0\0\0"),
}


@pytest.mark.slow
@pytest.mark.parametrize("how", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, how):
    assert SAVED[how] != OFFICE
    assert read_text(tmp_path, SAVED[how])[0] == read_text(tmp_path, OFFICE)[0]


def test_version_9_keywords_give_the_same_model(tmp_path):
    older = OFFICE.partition("$ MASS SOURCE")[0]
    for new, old in {
        "21.1.0": "9.7.4",
        "WEIGHTPERVOLUME": "M 2.5 W",
        "Concrete Rectangular": "Rectangular",
        'MODELINGTYPE "ShellThin"': 'TYPE "SHELL" PLATETYPE "THIN"',
        'SLABTYPE "Slab"  SLABTHICKNESS': "TB 0.2 TM",
        "WALLTHICKNESS": "TB 0.25 TM",
        "DECKRIBWIDTHTOP 0.17  DECKRIBWIDTHBOTTOM 0.13": "RIBWIDTH 0.15",
        "DECKUNITWEIGHT": "WEIGHT",
        "DECKSLAB": "SLAB",
        "DECKRIB": "RIB",
        "LOADPATTERN": "LOADCASE",
        '"DEFAULT"': '"AUTOMESH" MESHAT "BEAMS" MAXMESHSIZE "1.25"',
    }.items():
        assert new in older
        older = older.replace(new, old)
    older += 'DYNAMICS MODES 6 MODETYPE "EIGEN"\nMASSOPTIONS GRAVITY 9.80665 SOURCE "LOADS" LATERALONLY "YES"\n'
    tables, log = read_text(
        tmp_path, older + 'MASSOPTIONS LOAD "Dead" FACTOR 1\nMASSOPTIONS LOAD "Live" FACTOR 0.25\nEND'
    )
    assert run(tables).modes.period == approx(run(read_text(tmp_path, OFFICE)[0]).modes.period)
    assert not log.warnings


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('LINEASSIGN "C2" "L1" SECTION "Rr"', 'no frame section "Rr"'),
        ('LINEASSIGN "C2" "L9" SECTION "R"', 'no storey "L9"'),
        ('LINEASSIGN "C2" "Base" SECTION "R"', "below the base"),
        ('LINEASSIGN "C1" "L1" RELEASE "M4I"', "not a release"),
        ('LINEASSIGN "C1" "L1" ANG 1,000.5', "not a usable number"),
        ('LINEASSIGN "C1" "L1" ANG NaN', "not a usable number"),
        ('LINEASSIGN "C1" "L1" ANG 1 000', "more than one value"),
        ('FRAMESECTION "R" D -1', "above zero"),
        ('POINT "1" 1e20 0', "too far"),
        ('POINTASSIGN "1" "Base" RESTRAINT "UX UW"', "not a direction"),
        ('COMBO "A" LOADCOMBO "A" SF 1', "contains itself"),
        ('POINTLOAD "1" "L1" LC "Deed" FX 1', 'Did you mean "Dead"'),
    ],
)
def test_a_mistake_is_rejected_with_its_file_and_line(tmp_path, line, words):
    text = whole(COLUMN, line)
    with pytest.raises(InputError, match=words) as caught:
        read_text(tmp_path, text)
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "model.e2k"), text.split("\n").index(line) + 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not an ETABS text file"),
        (bytes(range(256)) * 9, "Export"),
        ('TABLE:  "PROGRAM CONTROL"', "not an ETABS text file"),
        (OFFICE[: len(OFFICE) // 2], "cut short"),
        (OFFICE.partition("  ENDCOMMENTS")[0], "cut short"),
        (OFFICE.replace('"KN"', '"STONE"'), "units are unknown"),
        (OFFICE.replace('"Concrete Rectangular"  D 0.5 B 0.4', '"XX999"'), "convert it"),
        (OFFICE.replace("MAXSIZE  1.25", "MAXSIZE  0.0001"), "raise the mesh size"),
        (whole(), "assigned a section"),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_used_is_rejected_with_the_reason(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path, text)


def make_damaged_file(draw):
    lines = [line.split() for line in OFFICE.split("\n") if line.strip() and line[0] != "$"]
    odd = ["", "0", "-1", "1e24", "1e-24", "0.0011", "2", "40", '""', '"', "nan", "\\", '"NONE"', "é\x1b"]
    for _ in range(draw.choice([1, 1, 2, 4])):
        words = draw.choice(lines[:-3])
        at = draw.randrange(len(words) or 1)
        words[at : at + draw.choice([0, 1, 1, 1, 1, 99])] = [draw.choice(draw.choice([odd, odd, draw.choice(lines)]))]
    return "\n".join(map(" ".join, lines))


@pytest.mark.slow
def test_damage_gives_a_model_or_a_message(tmp_path):
    draw, models = random.Random(5), 0
    for _ in range(150):
        try:
            femrs.Model.from_dict(read_text(tmp_path, make_damaged_file(draw))[0])
            models += 1
        except InputError as error:
            assert str(error).isprintable()
    assert 20 < models < 130


@pytest.mark.slow
def test_a_real_tower_from_version_9_runs_with_its_piers():
    results = femrs.run(imported("walls_12storey_v971.E2K"))
    assert len(results.modes) >= 12 and len(results.static["DEAD"].piers.names) > 12
    assert not [warning for warning in results.warnings if "joined" in warning]
