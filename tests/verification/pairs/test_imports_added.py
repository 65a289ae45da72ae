"""Each feature added to a model from each format, and a model with each feature exported."""

import pytest

import femrs
from femrs.common.messages import Log
from femrs.exporters.mesh import write_mesh
from femrs.exporters.opensees import build_script
from tests.verification.pairs import imported as typed
from tests.verification.pairs.imported import FEATURES, WRITERS

# The features that an export omits and must name. A script that omits nothing must give the same periods.
LEFT_BEHIND = {
    # feature: (by a mesh, by the script)
    "rigid_ends": ("rigid_ends", None),
    "releases": ("releases", None),
    "shear_deformation": ("sections", None),
    "p_delta": ("p_delta", None),
    "rigid_floors": ("diaphragms", None),
    "meshed_floors": ("sections", None),
    "springs": ("springs", None),
    "mass_shifts": ("responses", "responses"),
    "missing_mass": ("responses", "responses"),
    "vertical_spectra": ("spectra", "spectra"),
    "code_scaling": ("code", "code"),
    "dampers": ("dampers", "dampers"),
    "several_supports": ("support_groups", "support_groups"),
    "histories": ("histories", "histories"),
    "units": ("units", None),
}


@pytest.fixture(scope="module", params=WRITERS)
def tables(request, tmp_path_factory):
    return typed.imported(tmp_path_factory.mktemp("imported"), request.param)


def model_with(feature):
    return femrs.Model.from_dict(typed.having(FEATURES[feature], typed.by_hand()))


@pytest.mark.slow
@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_changes_the_outcome(feature):
    """Otherwise the comparisons could not fail. A feature with a spectrum must differ from the spectrum alone."""
    found = typed.outcome_by_hand(FEATURES[feature])
    for plain in (typed.nothing, typed.quake):
        assert typed.gap(found, typed.outcome_by_hand(plain)) > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_has_the_same_effect_on_an_imported_model_as_on_a_direct_one(tables, feature):
    found = typed.outcome(typed.having(FEATURES[feature], tables))
    assert typed.gap(found, typed.outcome_by_hand(FEATURES[feature])) < 1e-6


@pytest.mark.parametrize("feature", FEATURES)
def test_a_mesh_export_names_what_it_omits(tmp_path, feature):
    assert LEFT_BEHIND[feature][0] in write_mesh(model_with(feature), tmp_path / "storey.msh")[-1]


@pytest.mark.parametrize("feature", [name for name in FEATURES if LEFT_BEHIND[name][1]])
def test_the_script_export_names_what_it_omits(feature):
    log = Log()
    head = build_script(model_with(feature), log).partition('"""')[0]
    assert LEFT_BEHIND[feature][1] in " ".join(log.warnings) and LEFT_BEHIND[feature][1] in head


@pytest.mark.slow
@pytest.mark.parametrize("feature", [name for name in FEATURES if not LEFT_BEHIND[name][1]])
def test_the_script_export_includes_the_other_features(feature):
    from tests.exporters.test_opensees import FRAMES, SHELLS, build_in_opensees  # which needs OpenSeesPy

    # The higher modes of a slab of one shell are those of each program's own element.
    count, tolerance = (3, SHELLS) if feature == "meshed_floors" else (6, FRAMES)
    expected = typed.outcome_by_hand(FEATURES[feature])["periods"][:count]
    assert build_in_opensees(model_with(feature))["periods"]()[:count] == pytest.approx(expected, rel=tolerance)
