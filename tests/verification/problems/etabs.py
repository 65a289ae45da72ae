"""Real ETABS models, imported without edits and compared with the periods that ETABS computed for them."""

import json
import re

import femrs
from femrs.model.import_model import import_model
from tests.support.needs import DATA, need
from tests.verification.rows import problem, within

MODELS = DATA / "models"
SOURCE = "Periods computed by ETABS {}, published with the models in {}"


def found(name):
    """Return the path of a model file in the test data, or skip the test if the file is missing."""
    need((MODELS / name).is_file(), f"the ETABS file {name} is not in FEMRS_TEST_DATA")
    return MODELS / name


def imported(name):
    return import_model(found(name))


def rows(name, periods):
    computed = femrs.run(imported(name)).modes.period
    for mode in range(3):
        yield within(1, f"`{name}`: T{mode + 1}, s", round(periods[mode], 6), computed[mode])


@problem("ETABS import: three floor models", SOURCE.format(22, "GiorgioBurbanelli89/hekatan-struct-lineal"))
def etabs_floor_models():
    """A three-storey frame is modelled with a membrane floor, with a shell floor and a semi-rigid diaphragm, and with a
    shell floor and a rigid diaphragm.
    """
    etabs_results = json.loads(found("edif_etabs_results.json").read_text(encoding="utf-8"))
    for key, name in (("membrane", "membrane"), ("semirigid", "semirigid_shell"), ("rigid", "rigid_shell")):
        yield from rows(f"edif_{name}.e2k", etabs_results[key]["T"])


@problem("ETABS import: two concrete frames with P-delta", SOURCE.format(19, "ebrahimraeyat/civilTools"))
def etabs_concrete_frames():
    """The models are irregular frames of four and six storeys, with decks, end releases, rigid end zones and mass from
    loads.
    """
    for name in ("rc_frame_4storey", "rc_frame_6storey"):
        log = found(f"{name}.LOG").read_text(encoding="latin-1")
        yield from rows(f"{name}.$et", [float(period) for period in re.findall(r"Found mode.*T= *([\d.]+)", log)])
