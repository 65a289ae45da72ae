"""Files as they are saved, damaged files, and real ones."""

import random
import re
from pathlib import Path

import pytest
from pytest import approx

import femrs
from femrs import InputError
from femrs.model.import_model import import_model
from tests.importers.sap2000.samples import COLUMN, MASSES, read_text, run, whole
from tests.verification.problems.etabs import imported

OFFICE = Path(__file__).with_name("office.s2k").read_text(encoding="utf-8")
SAVED = {
    "Windows-1252": OFFICE.encode("cp1252"),
    "UTF-16 and CRLF": OFFICE.replace("\n", "\r\n").encode("utf-16"),
    "a byte-order mark and no title": OFFICE[OFFICE.index("TABLE") :].encode("utf-8-sig"),
    "decimal commas": re.sub(r"(?<=\d)\.(?=\d)", ",", OFFICE),
    "tabs": OFFICE.replace("   ", "\t"),
    "small keywords": re.sub(r"\w+=|TABLE.*|Yes|GLOBAL|Lin[SMR]\w+", lambda found: found[0].lower(), OFFICE),
    "names used in another case": OFFICE.replace("AnalSect=Beam", "AnalSect=BEAM").replace("t=Roof", "t=roof"),
    "continued lines": OFFICE.replace("   CoordSys", " _\n        CoordSys"),
    "spaces about the signs": OFFICE.replace("=", " = "),
    "quotes in notes": OFFICE.replace("tw=0.3", 'tw=0.3   Notes="a 24" tee"'),
    "results after the model": OFFICE.replace("END TABLE", 'TABLE: "JOINT REACTIONS"\n Joint=1 F1=3\nEND TABLE'),
}


def test_the_office_has_the_mass_of_its_loads(tmp_path):
    tables, log = read_text(tmp_path, OFFICE)
    results, slab = run(tables), 6.5 * 4.25
    dead = 24.5166 * (3 * 3.5 * 0.16 + 6.5 * (0.8 * 0.15 + 0.3 * 0.45) + slab * 0.15) + 3.25 * 3.9
    assert results.static["Dead"].base["fz"] == approx(dead)
    assert results.total_mass["x"] == approx((dead + 0.25 * 2.4 * slab) / 9.80665 + 1.5 + 0.1)
    assert list(results.combinations) == ["Design"] and not log.warnings


@pytest.mark.slow
@pytest.mark.parametrize("how", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, how):
    assert SAVED[how] != OFFICE
    tables, log = read_text(tmp_path, SAVED[how])
    assert tables == read_text(tmp_path, OFFICE)[0] and not log.warnings


@pytest.mark.parametrize(
    ("table", "row", "words"),
    [
        (MASSES, "Joint=z Mass1=1", 'Joint = "z" is not defined'),
        (MASSES, "Joint=b Mass1=-1", "zero or more"),
        (MASSES, "Joint=b Mass1=1,000.5", "not a number"),
        (MASSES, "Joint=b Mass1=NaN", "not a number"),
        (MASSES, "Joint=b Mass1=1 000", "expected Field=value"),
        (MASSES, "Joint=b CoordSys=Site Mass1=1", "CoordSys is not defined"),
        ("JOINT COORDINATES", "Joint=b XorR=1 Y=1 Z=1", "defined twice"),
        ("JOINT COORDINATES", "Joint=c XorR=1 Y=1", "Z is missing"),
        ("JOINT RESTRAINT ASSIGNMENTS", "Joint=b U1=Maybe", "Yes or No"),
        ("CONNECTIVITY - FRAME", "Frame=2 JointI=b JointJ=b", "both ends"),
        ("CONNECTIVITY - AREA", "Area=2 Joint1=a Joint2=b Joint3=a", "no area"),
        ("FRAME AUTO MESH ASSIGNMENTS", "Frame=ab MaxLength=1e-9", "coarser"),
    ],
)
def test_a_mistake_is_rejected_with_its_file_and_line(tmp_path, table, row, words):
    text = whole(*COLUMN, (table, row))
    with pytest.raises(InputError, match=words) as caught:
        read_text(tmp_path, text)
    line = text.split("\n").index(f"   {row}") + 1
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "model.s2k"), line)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no SAP2000 tables"),
        (bytes(range(256)) * 9, "binary"),
        ("SYSTEM\n DOF=UX,UZ LENGTH=m\nJOINT\n 1 X=0", "7 or older"),
        (OFFICE[: len(OFFICE) // 2], "cut short"),
        (OFFICE.replace("KN, m", "Stone, m"), "not known"),
        (OFFICE.replace("Max1=3.5", "Max1=1e-7"), "coarser"),
        (whole(), "no JOINT COORDINATES"),
        (whole(COLUMN[0]), "no frames"),
    ],
    ids=range(8),
)
def test_a_file_that_cannot_be_used_is_rejected_with_the_reason(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path, text)


def test_a_binary_model_is_rejected_with_a_hint_to_export_text(tmp_path):
    (path := tmp_path / "model.SDB").write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match=r"Export > SAP2000 \.s2k"):
        import_model(path)


def make_damaged_file(draw):
    lines = [line.split("   ") for line in OFFICE.split("\n") if line.strip()]
    values = [field.partition("=")[2] for line in lines for field in line if "=" in field]
    odd = ["", "0", "0", "-1", "1e29", "1e-29", "0.0001", "4", "40", '""', '"', "nan", "None", "Yes", "No", "é\x1b"]
    for _ in range(draw.choice([1, 1, 2, 4])):
        fields = draw.choice(lines[:-1])
        at = draw.randrange(len(fields) or 1)
        changed = [f"{one.partition('=')[0]}={draw.choice(draw.choice([odd, values]))}" for one in fields[at : at + 1]]
        fields[at : at + draw.choice([1, 1, 1, 99])] = draw.choice([changed, changed, changed, []])
    return "\n".join(map("   ".join, lines))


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
@pytest.mark.parametrize("name", ["sap_example_1-022", "sap_example_1-023", "sap_example_1-024", "sap_tower"])
def test_a_real_file_runs_whole_without_the_steel_tables(name, monkeypatch):
    monkeypatch.setattr("femrs.importers.csi.steel_shapes._load_aisc_tables", dict)
    model = imported(f"{name}.s2k")
    assert len(femrs.run(model).modes) >= 4 and "warnings" not in model.to_dict()["imported"]
