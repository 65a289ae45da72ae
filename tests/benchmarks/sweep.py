"""Time `femrs sweep` with one worker and with two, and watch its memory over many variants.

Exits with 1 if two workers give under 1.6 times the rate of one, or if the memory grows by over 10 %.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

MODEL = Path(__file__).resolve().parents[2] / "models" / "five-regular.toml"
MIN_SPEEDUP = 1.6
MAX_GROWTH = 0.10


def run_sweep(folder, variants, workers, *flags):
    """Return the command's seconds, the memory of all its processes against the variants done, and its table."""
    table = Path(folder, f"{variants}-{workers}-{len(flags)}.csv")
    journal = table.with_suffix(".journal")
    arguments = [Path(folder, "tower.toml"), "--vary=E=lognormal(28,3) GPa", f"--samples={variants}", *flags]
    command = [sys.executable, "-m", "femrs", "sweep", *arguments, f"--workers={workers}", "-o", table]
    memory, start = [], time.perf_counter()
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(command, stdout=output, stderr=output)
        while process.poll() is None:
            with suppress(psutil.Error, FileNotFoundError):
                size = sum(one.memory_info().rss for one in (process, *process.children()))
                memory.append((journal.read_bytes().count(b"\n") - 1, size))
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                process.wait(0.25)
        seconds = time.perf_counter() - start
        output.seek(0)
        messages = output.read().decode(errors="replace")
    if process.returncode or "FAILED" in messages:
        sys.exit(messages)
    return seconds, memory, table.read_bytes()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timed", type=int, default=300, help="variants for the rates; default 300")
    parser.add_argument("--many", type=int, default=1000, help="variants for the memory; default 1000")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        text = MODEL.read_text(encoding="utf-8").replace('E = "28 GPa"', 'E = "$E"')
        Path(folder, "tower.toml").write_text(f'{text}\n[parameters]\nE = "28 GPa"\n', encoding="utf-8")
        (one, _, serial), (two, _, parallel) = (run_sweep(folder, options.timed, workers) for workers in (1, 2))
        print(f"{options.timed} variants of {MODEL.stem}, as whole commands")
        print(f"  one worker   {one:5.1f} s, {options.timed / one:5.1f} a second")
        print(f"  two workers  {two:5.1f} s, {options.timed / two:5.1f} a second: {one / two:.2f} times the rate")
        seconds, memory, _ = run_sweep(folder, options.many, 2, "--seed=1")
    # Before the first tenth is done the workers may still be loading.
    early, late = (
        max((size for done, size in memory if low * options.many <= done < high * options.many), default=0)
        for low, high in ((0.1, 0.3), (0.3, 1))
    )
    if not early or not late:
        sys.exit("too few variants to watch the memory; raise --many")
    print(f"{options.many} variants on two workers in {seconds:.1f} s. The peak of all processes together:")
    print(f"  {early / 1e6:.0f} MB from 10 to 30 % done, {late / 1e6:.0f} MB after: {100 * (late / early - 1):+.1f} %")
    failures = {
        "the two tables differ": serial != parallel,
        f"two workers give under {MIN_SPEEDUP} times the rate": one / two < MIN_SPEEDUP,
        f"the memory grows by over {MAX_GROWTH:.0%}": late > (1 + MAX_GROWTH) * early,
    }
    sys.exit("; ".join(failure for failure, has_occurred in failures.items() if has_occurred) or None)


if __name__ == "__main__":
    main()
