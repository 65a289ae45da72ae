"""The import log states the mass source of ETABS and SAP2000, and warns of the dead load that it omits."""

import pytest

from tests.importers.etabs import samples as etabs
from tests.importers.sap2000 import samples as sap


def import_etabs_log(folder, elements, factors):
    return etabs.read_text(
        folder,
        etabs.whole(
            etabs.TABLE,
            'LOADPATTERN "Dead" TYPE "Dead"\nLOADPATTERN "Q" TYPE "Live"\nLOADPATTERN "SDL" TYPE "Super Dead"',
            *(f'LINELOAD "B1" "L1" TYPE "UNIFF" DIR "GRAV" LC "{name}" FVAL 10' for name in ("Q", "SDL")),
            f'MASSSOURCE "M" INCLUDEELEMENTS "{elements}" INCLUDEADDEDMASS "No" INCLUDELOADS "Yes"',
            *(f'MASSSOURCELOAD "M" "{name}" {factor}' for name, factor in factors.items()),
        ),
    )[1]


def import_sap_log(folder, elements, factors, without=""):
    patterns = ("Dead DesignType=Dead SelfWtMult=1", "Q DesignType=Live", 'SDL DesignType="Super Dead"')
    head = [part for part in sap.HEAD if part[0] not in ("LOAD PATTERN DEFINITIONS", without)]
    source = f"MassSource=M Elements={elements} Masses=No Loads=Yes"
    text = sap.whole(
        *sap.cantilever((6, 0, 0)),
        ("LOAD PATTERN DEFINITIONS", *(f"LoadPat={row}" for row in patterns)),
        (
            "FRAME LOADS - DISTRIBUTED",
            *(f"Frame=ab LoadPat={name} Type=Force Dir=Gravity FOverLA=10 FOverLB=10" for name in ("Q", "SDL")),
        ),
        ("MASS SOURCE", *(f"{source} LoadPat={name} Multiplier={factor}" for name, factor in factors.items())),
        head=head,
    )
    return sap.read_text(folder, text)[1]


@pytest.mark.parametrize("import_log", [import_etabs_log, import_sap_log])
@pytest.mark.parametrize(
    ("elements", "factors", "stated", "omitted"),
    [  # SDL is 10 kN/m on 6 m
        ("Yes", {"Q": 0.25}, 'the members\' own mass + 0.25 x "Q"', ['60.00 kN of the dead load "SDL"']),
        ("Yes", {"SDL": 0.75}, 'the members\' own mass + 0.75 x "SDL"', ['15.00 kN of the dead load "SDL"']),
        ("No", {"SDL": 1}, '1 x "SDL"', ['the self-weight in "Dead"']),
        ("No", {"Dead": 0.9, "SDL": 1}, '0.9 x "Dead" + 1 x "SDL"', ['part of the self-weight in "Dead"']),
        ("No", {"Dead": 1, "SDL": 1}, '1 x "Dead" + 1 x "SDL"', []),
        ("Yes", {"SDL": 1}, 'the members\' own mass + 1 x "SDL"', []),
    ],
)
def test_the_mass_source_is_logged_with_the_dead_load_that_it_omits(
    tmp_path, import_log, elements, factors, stated, omitted
):
    log = import_log(tmp_path, elements, factors)
    assert f"The mass source is {stated}" in log.notes
    assert [text.partition(":")[0] for text in log.warnings] == [f"The mass of {what}" for what in omitted]


def test_omitted_dead_load_is_logged_for_a_file_that_states_no_units(tmp_path):
    log = import_sap_log(tmp_path, "Yes", {"Q": 0.25}, without="PROGRAM CONTROL")
    assert next(iter(log.warnings)).startswith('The mass of 60.00 force units of the dead load "SDL"')


def test_copies_of_a_material_are_named(tmp_path):
    parts = (
        sap.joints(a=(0, 0, 0), b=(0, 0, 3), c=(0, 0, 6)),
        *sap.frames("ab", "bc"),
        ("FRAME PROPERTY MODIFIERS", "Frame=bc MassMod=2"),
    )
    tables, log = sap.read_text(tmp_path, sap.whole(*parts, sap.fixed("a")))
    (copy,) = tables["materials"].keys() - {"C"}
    assert sap.is_logged(log.notes, f'copies of their material: "{copy}"')
