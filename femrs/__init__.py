"""Modes and response-spectrum design forces for buildings.

model = femrs.load_model("tower.toml")
results = femrs.run(model)
results.responses["quake"].frames["C1", "i", "M3"]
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
_HOMES = {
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
        if name not in _HOMES:
            raise AttributeError(f"module 'femrs' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
