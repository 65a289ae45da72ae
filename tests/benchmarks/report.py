"""Time `femrs report` on the 48-storey tower's saved results, and measure the size of what it writes.

Exits with 1 if the report is 10 MB or more, or lacks its pictures, which would make it smaller.
"""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measure import FEMRS, ROOT, measure

MODEL = ROOT / "models" / "oval-48.toml"
MAX_BYTES = 10e6


def main():
    with tempfile.TemporaryDirectory() as folder:
        saved, page = Path(folder, "oval.npz"), Path(folder, "oval.html")
        measure([*FEMRS, "run", MODEL, "-o", saved])
        for flag, path in (("-o", page), ("--xlsx", Path(folder, "oval.xlsx")), ("--csv", Path(folder, "tables"))):
            seconds = measure([*FEMRS, "report", saved, flag, path]).seconds
            size = sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))
            print(f"{path.name:<10} {size / 1e6:5.1f} MB in {seconds:4.1f} s")
        report = page.read_bytes()
    if b"data:image/" not in report:
        sys.exit("the report has no pictures of the modes; install OpenGL")
    if len(report) >= MAX_BYTES:
        sys.exit(f"the report is not under {MAX_BYTES / 1e6:g} MB")


if __name__ == "__main__":
    main()
