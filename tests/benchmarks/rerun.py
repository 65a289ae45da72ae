"""Time a second run in one process, after one wall's thickness changes: python rerun.py models/vancouver-25.toml

It uses only the public interface, so that it also runs on release 1.0.0. It prints the median seconds over several
thicknesses, each of them new to the process, and the last run's periods and base shears.
"""

import json
import sys
import time
from statistics import median

import femrs

WALL_SECTION = "mid-wall"  # only the core's middle wall has it
THICKNESSES = (0.42, 0.45, 0.5)


def main(path):
    model = femrs.load_model(path)
    femrs.run(model)
    tables = model.to_dict()
    seconds = []
    for thickness in THICKNESSES:
        tables["sections"][WALL_SECTION]["thickness"] = thickness
        start = time.perf_counter()
        results = femrs.run(femrs.Model.from_dict(tables))
        seconds.append(time.perf_counter() - start)
    shears = [float(response.base[key]) for response in results.responses.values() for key in ("fx", "fy")]
    print(json.dumps({"seconds": median(seconds), "results": results.modes.period.tolist() + shears}))


if __name__ == "__main__":
    main(sys.argv[1])
