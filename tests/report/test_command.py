"""`femrs report`: what it writes, from a model and from saved results, and what it rejects."""

import base64
import html
import io
import json
import re
import subprocess
import sys
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure
from PIL import Image

import femrs
from femrs.common.messages import MachineError
from femrs.report import spreadsheets
from femrs.report.blocks import Column, Table, Text
from femrs.report.html import page
from femrs.report.plots.style import add_legend, lay_out_grid
from femrs.report.sections import contents
from femrs.report.sections.summary import compute_digest
from tests.cli.support import OSCILLATOR, PAVILION, command, edited, expect_input_error, written
from tests.report.support import HOSTILE_NAME, PRINTED_NAME, build_hostile_model, extract_charts, read_csv, run_tables
from tests.support import models
from tests.support.needs import need

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("error::UserWarning")]
FROM_FILE = edited(OSCILLATOR, "periods = [0, 4]\nvalues = [0.5, 0.5]", 'file = "site.csv"')


def write_report(capsys, data, *flags):
    written(Path("model.json"), json.dumps(data))
    outcome = command(capsys, "report", "model.json", *flags)
    assert outcome.status == 0, outcome.err
    return outcome


def read_first_page(path="model-report.html"):
    return html.unescape(Path(path).read_text("utf-8").split("<section")[1])


def test_the_first_page_has_all_that_a_checker_signs_for(capsys):
    data = models.shear_building([900, 100], [1e8, 1e4]) | models.modes(1) | models.quake(eccentricity=0.1)
    import_log = {"summary": ["From a.e2k."], "approximations": ["A taper is uniform."], "omissions": ["Wind."]}
    data["imported"] = import_log | {"notes": ["Units were kN."], "warnings": ["A link."]}
    status, out, err = write_report(capsys, data)
    results, front = models.run(data), read_first_page()
    assert (status, out) == (0, "Wrote model-report.html.\n")
    assert len(results.warnings) == 3
    assert all(warning in err for warning in results.warnings)
    sentences = [sentence for part in data["imported"].values() for sentence in part]
    for text in (*results.warnings, *results.notes, *sentences, compute_digest(results), f"femrs {femrs.__version__}"):
        assert text in front
    assert re.search(r"Base shear X</td>\s*<td[^>]*>491\.\d<", front)
    assert "3 warnings" in front
    assert "Checked by" in front


def test_saved_results_give_the_same_report_without_the_model_or_its_spectrum(capsys, folder):
    inputs = [written(folder / "tower.toml", FROM_FILE), written(folder / "site.csv", "0,0.5\n4,0.25\n")]
    command(capsys, "run", "tower.toml", "-o", "tower.npz")
    command(capsys, "report", "tower.toml", "-o", "one.html")
    for path in inputs:
        path.unlink()
    assert command(capsys, "report", "tower.npz", "-o", "two.html", "--csv", "two").status == 0
    assert Path("one.html").read_bytes().replace(b"tower.toml", b"tower.npz") == Path("two.html").read_bytes()
    assert np.array(read_csv(folder / "two/spectrum-flat.csv")[1:], float).ravel() == pytest.approx([0, 0.5, 4, 0.25])


def test_the_digest_follows_the_model_and_its_spectrum_file_but_not_their_formatting(folder):
    def run_and_hash(model, spectrum):
        written(folder / "site.csv", spectrum)
        return compute_digest(femrs.run(femrs.load_model(written(folder / "tower.toml", model))))

    first = run_and_hash(FROM_FILE, "0,0.5\n4,0.25\n")
    assert run_and_hash("# Checked\n" + FROM_FILE.replace("\n", "\r\n"), "T;Sa\r\n0;0,5\r\n4;0,25\r\n") == first
    assert run_and_hash(FROM_FILE, "0,0.5\n4,0.26\n") != first
    assert run_and_hash(edited(FROM_FILE, "ux = 1000", "ux = 1001"), "0,0.5\n4,0.25\n") != first


def test_the_csv_files_and_the_workbook_hold_the_same_real_numbers(capsys, folder):
    written(folder / "pavilion.toml", PAVILION)
    assert command(capsys, "report", "pavilion.toml", "--xlsx", "a.xlsx", "--csv", "tables").status == 0
    assert not list(folder.glob("*.html"))
    book, index = openpyxl.load_workbook("a.xlsx"), read_csv(folder / "tables/contents.csv")[1:]
    assert {path.name for path in (folder / "tables").iterdir()} == {"contents.csv", *(row[1] for row in index)}
    for (count, file, title, _), sheet in zip(index, book.worksheets[1:], strict=True):
        (first, *_), _, headings, units, *rows = sheet.values
        labels, *texts = read_csv(folder / "tables" / file)
        assert first == f"{count}. {title}"
        assert labels == [f"{name} ({unit})" if unit else name for name, unit in zip(headings, units, strict=True)]
        for row, text in zip(rows, texts, strict=True):
            for unit, cell, word in zip(units, row, text, strict=True):
                assert not (unit and isinstance(cell, str))
                if isinstance(cell, int | float):
                    assert cell == pytest.approx(float(word), rel=1e-15)
                else:
                    assert (cell or "") == word
    quake = femrs.run(femrs.load_model("pavilion.toml")).responses["quake"]
    labels, *rows = read_csv(folder / "tables/frames-quake.csv")
    row = next(dict(zip(labels, row, strict=True)) for row in rows if row[:3:2] == ["C", "j"])
    assert float(row["M2 (kN·m)"]) == quake.frames["C", "j", "M2"]
    assert float(row["M2 angle (deg)"]) == quake.angles.frames["C", "j", "M2"]
    assert row["M2 mass position"] == f"shift {quake.positions.frames['C', 'j', 'M2']}"


def test_names_stay_text_everywhere(capsys, folder):
    _, out, err = write_report(capsys, build_hostile_model(), "-o", "a.html", "--xlsx", "a.xlsx", "--csv", "tables")
    text = Path("a.html").read_text("utf-8")
    assert "\x1b" not in out + err + text
    assert "<script>alert" not in text
    assert PRINTED_NAME in read_first_page("a.html")
    words = [word for chart in extract_charts(text) for word in ElementTree.fromstring(chart).itertext()]
    assert any(word.startswith("=1+1 <") for word in words)
    cells = [cell for sheet in openpyxl.load_workbook("a.xlsx") for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {PRINTED_NAME, "<r>a&b</r> "} <= {cell.value for cell in cells}
    fields = [field for path in (folder / "tables").iterdir() for row in read_csv(path) for field in row]
    assert f"'{PRINTED_NAME}" in fields
    assert not [field for field in fields if re.match(r"[=+@]|-\D", field) or "\x1b" in field]


def test_names_that_a_file_system_or_excel_takes_as_equal_stay_distinct(capsys, folder):
    names = ["EQ", "eq", "../eq", "塔" * 90 + "1", "塔" * 90 + "2", "it's'", "[a]:*?\\"]
    data = models.oscillators([0.5]) | models.quake()
    data["responses"] = {name: {"spectrum": "S", "scale": scale} for scale, name in enumerate(names, 1)}
    write_report(capsys, data, "--csv", "tables", "--xlsx", "a.xlsx")
    forces = sorted(float(read_csv(path)[1][1]) for path in folder.glob("tables/springs-*.csv"))
    assert forces == pytest.approx(0.5 * models.G * np.arange(1, 8))
    assert sum(name.startswith("springs") for name in openpyxl.load_workbook("a.xlsx").sheetnames) == 7


@pytest.mark.parametrize(
    ("data", "phrases"),
    [
        (models.column(mass=0), ["The model has no mass.", "There are no modes.", "no governing results"]),
        (models.column(mass=0) | {"loads": {"w": {"nodes": {"top": {"fx": 10}}}}}, ["0.004500", "no floors"]),
        (models.floor(), ["no response-spectrum case", "Centers in plan"]),
        (models.floor(mass=0), ["The model has no mass.", "Centers in plan"]),
        (models.floor() | models.quake(), ["by height"]),  # a storey with no height
    ],
)
def test_a_model_that_lacks_something_gets_a_note(capsys, data, phrases):
    write_report(capsys, data, "-o", "a.html", "--xlsx", "a.xlsx")
    text = Path("a.html").read_text("utf-8")
    assert all(phrase in text for phrase in phrases)
    assert not re.search(r">(nan|inf)\b", text)


def test_without_opengl_the_report_is_written_and_names_what_to_install(capsys, viewer, monkeypatch):
    def fail(*_):
        raise MachineError("no OpenGL was tables. Install libegl1.")

    monkeypatch.setattr(viewer.BackgroundRenderer, "submit", lambda *_: fail)
    assert "Install libegl1" in write_report(capsys, models.oscillators([0.5])).err
    assert "Install libegl1" in Path("model-report.html").read_text("utf-8")


def test_different_modes_get_different_pictures_from_the_real_viewer(folder):
    written(folder / "model.json", json.dumps(models.column(models.general(0.01, 1e-4, 4e-4)) | models.modes(2)))
    done = subprocess.run([sys.executable, "-m", "femrs", "report", "model.json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    need("no pictures" not in done.stderr, "drawing needs OpenGL")
    pictures = re.findall(r'image/png;base64,([^"]+)', Path("model-report.html").read_text("utf-8"))
    first, second = (np.asarray(Image.open(io.BytesIO(base64.b64decode(picture)))) for picture in pictures[:2])
    assert (first != second).mean() > 0.001


def test_a_grid_of_panels_keeps_its_labels_inside_the_figure_and_apart():
    figure = Figure((7, 3.75))
    grid = figure.subplots(2, 3, sharey=True)
    for axes in grid.flat:
        axes.plot([0, 9], [0, 123456], label="A curve")
        axes.set(xlabel="Shear (kN)", title="A title")
    for row in grid:
        row[0].set_ylabel("Level (mm)")
        row[-1].legend(loc="center left", bbox_to_anchor=(1.02, 0.5))
    add_legend(figure, grid.flat)
    lay_out_grid(figure, grid, 16)
    boxes = [artist.get_tightbbox() for artist in (*grid.flat, *figure.legends)]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_a_new_section_reaches_the_page_the_files_and_the_workbook(capsys, folder, monkeypatch):
    table = Table("extra", "More", [Column("Row", ["a", "b", "c"]), Column("Lift", np.array([1.5, np.nan, 3]), "kN")])
    monkeypatch.setattr(contents, "SECTIONS", {"Summary": lambda _: [Text("First.")], "Extra": lambda _: [table]})
    monkeypatch.setattr(spreadsheets, "_MAX_SHEET_ROWS", 6)  # so that it overflows a sheet
    write_report(capsys, models.column(mass=0), "-o", "a.html", "--xlsx", "a.xlsx", "--csv", ".")
    assert re.search(r"Table 2\.1</b> More.*1\.500", Path("a.html").read_text("utf-8"), re.DOTALL)
    assert read_csv(folder / "extra.csv") == [["Row", "Lift (kN)"], ["a", "1.5"], ["b", ""], ["c", "3.0"]]
    rows = [list(sheet.values)[4:] for sheet in openpyxl.load_workbook("a.xlsx").worksheets[1:]]
    assert rows == [[("a", 1.5), ("b", None)], [("c", 3)]]


def test_a_table_too_long_for_the_page_keeps_its_most_loaded_rows_with_a_note(capsys, monkeypatch):
    data = models.column(mass=0) | {"loads": {"w": {"nodes": {"top": {"fx": 10}}}}}
    models.divide(data, "C", 60)
    data["frames"] = dict(reversed(data["frames"].items()))
    monkeypatch.setattr(page, "MAX_CELLS", 600)
    write_report(capsys, data)
    text = Path("model-report.html").read_text("utf-8")
    assert "This page holds only" in text
    assert '"C0"' in text
    assert '"C59"' not in text
    assert len(run_tables(data)["frames static"]["Frame"]) == 120


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["-o", "tower.pdf"], "prints to PDF"),
        (["-o", "spring.toml"], "never altered"),
        (["-o", "nowhere/a.html"], "folder does not exist"),
        (["-o", "."], "not a file"),
        (["--xlsx", "a.xls"], "tower.xlsx"),
        (["--csv", "tables.csv"], "name a folder"),
        (["--csv", "spring.toml"], "name a folder"),
        (["--csv", "no/where"], "folder does not exist"),
    ],
)
def test_an_unusable_output_is_rejected_before_the_run(capsys, folder, monkeypatch, flags, words):
    monkeypatch.setattr(femrs, "run", None, raising=False)
    assert words in expect_input_error(capsys, "report", "spring.toml", *flags)
    assert [path.name for path in folder.iterdir()] == ["spring.toml"]


def test_a_missing_or_damaged_input_is_rejected(capsys, folder):
    assert "missing.toml" in expect_input_error(capsys, "report", "missing.toml")
    femrs.run(femrs.load_model("spring.toml")).save("whole.npz")
    Path("cut.npz").write_bytes(Path("whole.npz").read_bytes()[:900])
    assert "damaged" in expect_input_error(capsys, "report", "cut.npz")
    assert not list(folder.glob("*.html"))


def test_an_output_that_cannot_be_written_leaves_the_earlier_files_whole(capsys, folder, monkeypatch):
    flags = ["-o", "a.html", "--xlsx", "a.xlsx", "--csv", "."]
    write_report(capsys, models.column(mass=0), *flags)
    written(folder / "model.json", json.dumps(models.column(mass=0) | {"title": "Changed"}))
    before, opened = {path: path.read_bytes() for path in folder.iterdir()}, Path.open

    def disk_fills(path, mode="r", *more, **named):
        if mode == "xb" and len(list(folder.glob("*.part"))) == 4:
            raise OSError(28, "No space left on device")
        return opened(path, mode, *more, **named)

    monkeypatch.setattr(Path, "open", disk_fills)
    status, _, err = command(capsys, "report", "model.json", *flags)
    assert (status, "No space left" in err) == (1, True)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_csv_files_replace_an_earlier_reports_files_and_no_others(capsys, folder):
    mine = written(folder / "modes.csv", "my own")
    assert "modes.csv: no report wrote this file" in expect_input_error(capsys, "report", "spring.toml", "--csv", ".")
    mine = mine.rename("mine.csv")
    assert command(capsys, "report", "spring.toml", "--csv", ".").status == 0
    written(folder / "spring.toml", edited(OSCILLATOR, "responses.quake", "responses.rare"))
    assert command(capsys, "report", "spring.toml", "--csv", ".").status == 0
    assert [path.name for path in folder.glob("springs-*.csv")] == ["springs-rare.csv"]
    assert mine.read_text() == "my own"


def test_the_summary_of_a_building_of_many_sections_fits_a_screen():
    data = models.column() | models.quake() | {"title": HOSTILE_NAME}
    models.divide(data, "C", 30)
    for name, frame in data["frames"].items():
        data["sections"][name], frame["section"] = data["sections"]["S"], name
    data["frames"] = dict(reversed(data["frames"].items()))
    text = str(models.run(data))
    assert len(text.splitlines()) < 40
    assert re.search(r"moment in\n +Columns +C0 .* 147\.[12] +C0\n", text)
    assert "26 column sections (--table frames)" in text
