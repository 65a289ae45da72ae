"""Spectra that are read from text files."""

import math

import pytest

import femrs
from femrs.common.text_columns import read_columns
from tests.cli.support import OSCILLATOR, edited, written

ROWS = [[0, 0.3], [0.5, 0.75], [4, 0.05]]
PLAIN = "0,0.3\n0.5,0.75\n4,0.05\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "0 0.3\r\n0.5   0.75\r\n4\t0.05",
        "0 ,0.3\r0.5 , 0.75\r4, 0.05\r",
        "T;Sa\n0;0,3\n0,5;0,75\n4;0,05\n;\n",
        "0\t0,3\n0,5\t0,75\n4\t0,05\n",
        '\ufeff"T","Sa"\n"0","0.3"\n"0.5","0.75"\n"4","0.05"\n',
        ",T,Sa,\n,0,0.3,\n,0.5,0.75,\n,4,0.05,\n",
        "2024 report, site 7\n\nDamping 0.05\n" + PLAIN + "End of table\n",
        "3\n" + PLAIN,
        "# site\n0 .3 # ground\n\n#ASCE plateau\n5.0D-1 7.5E-1 ! top\n4. +0.05\n",
        "\uff10,\uff10\uff0e\uff13\n0.5,0.75\n4,0.05\n",
    ],
)
def test_ordinary_forms_read_the_same(tmp_path, text):
    assert read_columns(written(tmp_path / "site.csv", text), 2).rows == ROWS


@pytest.mark.parametrize("heading", ["T,0.02,0.05", "Period;0,02;0,05", "T 2% 5%"])
def test_a_family_may_be_headed_by_its_damping(tmp_path, heading):
    assert read_columns(written(tmp_path / "site.csv", f"{heading}\n0 1 2\n3 4 5\n"), 3).rows == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize("line", [2, 3, 4])
@pytest.mark.parametrize(
    "row", ["NaN,0.3", "0.2,n/a", ",0.3", "0.2,", "#DIV/0!,0.3", "0.2,#N/A", "about 0.2,0.3", "0.2,0.3,at the ground"]
)
def test_a_damaged_row_is_never_skipped(tmp_path, row, line):
    lines = ["T,Sa", "0.1,0.3", "4,0.05"]
    lines.insert(line - 1, row)
    with pytest.raises(femrs.InputError, match=f"site.csv, line {line}: "):
        read_columns(written(tmp_path / "site.csv", "\n".join(lines)), 2)


def run(folder, text, keys='unit = "g"'):
    written(folder / "site.csv", text)
    model = edited(OSCILLATOR, 'unit = "g"\nperiods = [0, 4]\nvalues = [0.5, 0.5]', f'file = "site.csv"\n{keys}')
    return femrs.run(femrs.load_model(written(folder / "model.toml", model)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "keys", "shear"),
    [
        ("T (s),Sa (g)\n0,0\n1,1\n", 'unit = "g"', 100 * 2 * math.pi / 10),
        ("4,5\n0,5\n", 'unit = "m/s2"', 50),
        ("Hz,Sa\n1,1\n2,0.5\n", 'unit = "g"\nby = "frequency"', 100 * 2 * math.pi / 10),
        ("0.1,50\n4,50\n", 'unit = "cm/s"\nkind = "velocity"', 50),
        ("0.1,50\n4,50\n", 'unit = "mm"\nkind = "displacement"', 50),
        ("0,0.6,0.4\n4,0.6,0.4\n", 'unit = "g"\ndamping = [0.03, 0.07]', 50),
    ],
)
def test_a_file_beside_the_model_gives_its_base_shear(tmp_path, text, keys, shear):
    results = run(tmp_path, text, keys)
    assert results.responses["quake"].base["fx"] == pytest.approx(shear)
    assert results.warnings == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "model.toml, line 16: spectra.flat.file: .*no rows of 2 numbers"),
        ("0,0.3\n", "too short"),
        ("Design\n" + PLAIN + "Maximum\n" + PLAIN, 'line 5: "Maximum" interrupts'),
        ("0,0.3\n2,0.3\n1,0.3\n4,0.3\n", "line 3: 1 is repeated or out of order"),
        ("0,0.3\n4,-0.3\n", "line 2: no number may be negative"),
        ("0,0.3\n4,1e999\n", "line 2: a number is infinite"),
        ("0,0.3\n4,1e300\n", "line 2: a number is beyond 1e30"),
        ("0\t900\n0.5\t1,200\n4\t80\n", "line 2: .*thousands"),
        ("0;0,3\n1,5;\n4;0,05\n", "line 2: .*Give every value"),
        ("Frequency (Hz),Sa\n0.1,1\n33,1\n", 'Set by = "frequency"'),
        ("Sa (g),Period (s)\n0.9,0.1\n0.1,4\n", "Put the period or frequency first"),
    ],
)
def test_a_bad_file_is_rejected(tmp_path, text, words):
    with pytest.raises(femrs.InputError, match=words):
        run(tmp_path, text)


def test_a_heading_in_another_unit_gives_a_warning(tmp_path):
    (warning,) = run(tmp_path, "T (s),Sa (g)\n" + PLAIN, 'unit = "m/s2"').warnings
    assert 'heading gives "g"' in warning
