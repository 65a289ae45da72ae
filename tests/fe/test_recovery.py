"""The length of a state is fixed when the recovery operator is constructed."""

import numpy as np
import pytest
from scipy import sparse

from femrs.common.messages import Log
from femrs.fe.connectivity import find_storeys
from femrs.fe.recovery import Recovery
from femrs.fe.structure import Structure
from femrs.model.model import Model, get_definition
from tests.support.models import column

DISPLACEMENTS = np.zeros((12, 1))
MOVEMENTS = np.arange(1.0, 7).reshape(6, 1)


def build_recovery(build_support_columns=None) -> Recovery:
    log = Log()
    model = get_definition(Model.from_dict(column())).expand_and_check({}, log)
    structure = Structure.from_model(model, log)
    zeros = sparse.csr_array((12, 12))
    return Recovery(model.plain, structure, find_storeys(structure, log), zeros, zeros, log, build_support_columns)


def test_support_movements_act_through_the_columns_given_at_construction():
    recovery = build_recovery(lambda operator, layout, support_loads: sparse.csr_array(np.ones((layout.size, 6))))
    assert (recovery.operator @ recovery.build_support_states(DISPLACEMENTS, MOVEMENTS) == 21).all()


def test_support_movements_are_rejected_without_those_columns():
    with pytest.raises(ValueError, match="build_support_columns"):
        build_recovery().build_support_states(DISPLACEMENTS, MOVEMENTS)
