"""Finite-element analysis of buildings in earthquakes: modes, response spectra, time histories and design forces.

Load, import or build a model, run it, and look up the results by name:

Model
    A structure with its loads and analyses, built in Python.
load_model
    Read a model from a TOML or JSON file.
import_model
    Convert an ETABS, SAP2000 or IFC file, or a mesh, to a model.
check
    Check a model, and return its warnings.
run
    Analyse a model, and return its results.
Results
    The modes, and the tables of every load case.
load_results
    Read results that were saved to a file.
Record, load_record
    A ground-motion record, and the function that reads one.
InputError
    The exception for input that cannot be used. Its message gives the location and how to fix it.

Numbers are in the model's units of force and length, with time in seconds and angles in degrees. The manual is in
the docs folder, and ``femrs example`` copies out the bundled models, such as the one below.

Examples
--------
>>> model = femrs.load_model("pavilion.toml")
>>> results = femrs.run(model)
>>> round(float(results.modes.period[0]), 2)  # seconds
0.32
>>> moment = results.responses["quake"].frames["A", "i", "M3"]  # kN·m at end i of column A
"""

from importlib import import_module
from typing import TYPE_CHECKING

from femrs.common.messages import InputError
from femrs.version import __version__

if TYPE_CHECKING:
    from femrs.analysis.run import check, run
    from femrs.ground_motion.record import Record, load_record
    from femrs.model.import_model import import_model
    from femrs.model.model import Model, load_model
    from femrs.results.results import Results, load_results

__all__ = [
    "InputError",
    "Model",
    "Record",
    "Results",
    "__version__",
    "check",
    "import_model",
    "load_model",
    "load_record",
    "load_results",
    "run",
]

# Imported on first use, so that `femrs --help` does not wait for NumPy and SciPy.
_MODULE_BY_NAME = {
    "check": "femrs.analysis.run",
    "run": "femrs.analysis.run",
    "import_model": "femrs.model.import_model",
    "Record": "femrs.ground_motion.record",
    "load_record": "femrs.ground_motion.record",
    "Model": "femrs.model.model",
    "load_model": "femrs.model.model",
    "Results": "femrs.results.results",
    "load_results": "femrs.results.results",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULE_BY_NAME:
            raise AttributeError(f"module 'femrs' has no attribute {name!r}")
        return getattr(import_module(_MODULE_BY_NAME[name]), name)


def __dir__() -> list[str]:
    return __all__
