"""Small ETABS files, in kN and m. With E = 3e7 and nu = 0.25, G is 1.2e7."""

from pathlib import Path

import femrs
from femrs.importers.etabs.reader import read
from femrs.importers.import_log import ImportLog

OFFICE = Path(__file__).with_name("office.e2k").read_text(encoding="utf-8")
E, G, GRAVITY = 3e7, 1.2e7, 9.80665
FIXED = 'RESTRAINT "UX UY UZ RX RY RZ"'

HEAD = """
PROGRAM "ETABS" VERSION "20.0.0"
UNITS "KN" "M" "C"
STORY "L2" HEIGHT 3
STORY "L1" HEIGHT 4
STORY "Base" ELEV 0
DIAPHRAGM "D1" TYPE RIGID
MATERIAL "C" WEIGHTPERVOLUME 25 E 3E7 U 0.25
FRAMESECTION "R" MATERIAL "C" SHAPE "Concrete Rectangular" D 0.6 B 0.4
SHELLPROP "Wall" PROPTYPE "Wall" MATERIAL "C" MODELINGTYPE "ShellThin" WALLTHICKNESS 0.2
SHELLPROP "Slab" PROPTYPE "Slab" MATERIAL "C" MODELINGTYPE "ShellThin" SLABTHICKNESS 0.2
SHELLPROP "Skin" PROPTYPE "Slab" MATERIAL "C" MODELINGTYPE "Membrane" SLABTHICKNESS 0.2
LOADPATTERN "Dead" SELFWEIGHT 1
LOADPATTERN "Q" SELFWEIGHT 0
POINT "1" 0 0
POINT "2" 6 0
POINT "3" 6 4
POINT "4" 0 4
AREA "F" FLOOR 4 "1" "2" "3" "4" 0 0 0 0
AREA "W" PANEL 4 "1" "2" "2" "1" 1 1 0 0
""" + "".join(f'LINE "C{n}" COLUMN "{n}" "{n}" 1\nLINE "B{n}" BEAM "{n}" "{n % 4 + 1}" 0\n' for n in (1, 2, 3, 4))

COLUMN = f'POINTASSIGN "1" "Base" {FIXED}\nLINEASSIGN "C1" "L1" SECTION "R"\n'
TABLE = "".join(
    f'POINTASSIGN "{n}" "Base" {FIXED}\nLINEASSIGN "C{n}" "L1" SECTION "R"\nLINEASSIGN "B{n}" "L1" SECTION "R"\n'
    for n in (1, 2, 3, 4)
)
WALL = f'POINTASSIGN "1" "Base" {FIXED}\nPOINTASSIGN "2" "Base" {FIXED}\nAREAASSIGN "W" "L1" SECTION "Wall"\n'


def whole(*parts):
    return "\n".join([HEAD, *parts, "END\n"])


def read_text(folder, text):
    path, log = folder / "model.e2k", ImportLog()
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read(path, log), log


def tables_of(folder, *parts):
    return read_text(folder, whole(*parts))[0]


def run(tables):
    return femrs.run(femrs.Model.from_dict(tables))


def results_of(folder, *parts):
    return run(tables_of(folder, *parts))


def is_logged(remarks, words):
    return [lines for text, lines in remarks.items() if words in text]
