"""The features of an imported model that the code procedure relies on."""

import pytest

from femrs import Model
from femrs.analysis.codes.concrete_members import ConcreteMembers
from femrs.common.messages import Log
from femrs.fe.structure import Structure
from femrs.inputs.model_file import Origins
from femrs.model.model import get_definition
from tests.importers.etabs.samples import FIXED, TABLE, is_logged, read_text, run, whole

# Two walls in line, and between their tops a beam that a load divides.
COUPLED = (
    'POINT "5" 8 0\nPOINT "6" 14 0\nAREA "V" PANEL 4 "5" "6" "6" "5" 1 1 0 0\nLINE "H" BEAM "2" "5" 0',
    *(f'POINTASSIGN "{n}" "Base" {FIXED}' for n in (1, 2, 5, 6)),
    *(f'AREAASSIGN "{name}" "L1" SECTION "Wall"' for name in "WV"),
    'LINELOAD "H" "L1" TYPE "POINTF" DIR "GRAV" LC "Q" FVAL 1 RDIST 0.5',
)
STEPS = (
    'LOADPATTERN "EXALL" SELFWEIGHT 0\nPOINTLOAD "1" "L1" TYPE "FORCE" LC "EXALL" FY 7',
    'SEISMIC "EXALL" "User Coefficient" DIR "X X+ECC" ECC 0.05 TOPSTORY "L1" BOTTOMSTORY "Base" SHEARCOEFF 0.1',
)


@pytest.mark.parametrize(("label", "role"), [('SPANDREL "S1"', "coupling_beam"), ("", "beam")])
def test_a_divided_beam_is_a_coupling_beam_only_if_labelled_and_is_logged_otherwise(tmp_path, label, role):
    tables, log = read_text(tmp_path, whole(*COUPLED, f'LINEASSIGN "H" "L1" SECTION "R" {label}'))
    model = get_definition(Model.from_dict(tables)).expand_and_check(Origins(), Log())
    members = ConcreteMembers(model.plain, Structure.from_model(model, Log()), {"R"}, Log())
    assert {kind: [one.name for one in found] for kind, found in members.by_role.items()} == {
        role: ["H@L1:1", "H@L1:2"]
    }
    assert bool(is_logged(log.notes, "have no spandrel label: H@L1")) == (role == "beam")


def test_each_step_of_a_pattern_is_named_and_has_the_patterns_other_loads(tmp_path):
    tables, log = read_text(tmp_path, whole(TABLE, *STEPS))
    assert is_logged(log.notes, '"EXALL" became the load cases "EXALL (X)", "EXALL (X+ECC)"')
    assert not log.omissions
    static = run(tables).static
    assert "EXALL" not in static
    assert [static[f"EXALL ({step})"].base["fy"] for step in ("X", "X+ECC")] == pytest.approx([-7, -7])
