#!/usr/bin/python3
"""Times the binned model against the paper's and against `cat`, from a cached file to the image."""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from checkout import ROOT


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    @property
    def iteration(self) -> float:
        found = re.search(r"iterations +(\d+) in ([\d.]+) s", self.output)
        if found is None:
            raise RuntimeError(f"no time per iteration in {self.output!r}")
        return float(found[2]) / int(found[1])


def timed(*command: str | Path, keep: bool = True) -> Timing:
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=log if keep else subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        output = log.read().decode(errors="replace")
    if process.returncode != 0:
        raise RuntimeError(f"{command[0]} failed: {output[-500:]}")
    return Timing(seconds, usage.ru_maxrss * 1024 / 1e6, output)


def measure(program: Path, events: int, folder: Path) -> None:
    large, small, image = folder / "large.npy", folder / "small.npy", folder / "image.npy"
    for path, size in ((large, events), (small, events // 10)):
        timed(program, "simulate", "--events", str(size), "-o", path)

    def reconstruct(path: Path, *flags: str) -> Timing:
        return timed(program, "reconstruct", path, "--device", "cpu", "-o", image, *flags)

    rounds = [
        (timed("cat", large, keep=False), reconstruct(large, "--iterations", "25"))
        for _ in range(7)
    ]
    cat, binned = (
        statistics.median(timing.seconds for timing in each) for each in zip(*rounds, strict=True)
    )
    automatic = reconstruct(large)
    paper = reconstruct(large, "--model", "paper")
    step = reconstruct(small, "--iterations", "200").iteration
    cells = reconstruct(small, "--backend", "simd-cells").iteration
    print(f"From a file of {events:.0e} events to iteration 25:")
    print(f"  cat             {cat:7.2f} s")
    print(
        f"  --model binned  {binned:7.2f} s, {max(timing.megabytes for _, timing in rounds):.0f} MB"
    )
    print(f"  --model paper   {paper.seconds:7.2f} s, {paper.megabytes:.0f} MB")
    print(
        f"  binned is {paper.seconds / binned:.0f} times as fast as paper, "
        f"and takes {binned / cat:.1f} times as long as cat."
    )
    print(f"With the stop by cross-validation, binned takes {automatic.seconds:.2f} s.")
    print(f"One iteration of {events // 10:.0e} events:")
    print(f"  binned          {1e3 * step:7.2f} ms")
    print(f"  simd-cells      {1e3 * cells:7.2f} ms")
    print(f"  binned is {cells / step:.0f} times as fast.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=float, default=1e8, help="12 bytes each, in TMPDIR [1e8]")
    parser.add_argument("--program", type=Path, default=ROOT / "build/stripmlem")
    options = parser.parse_args()
    if not 1e3 <= options.events <= 1e15:
        parser.error("--events must be from 1e3 to 1e15")
    if not options.program.is_file():
        parser.error(f"{options.program} does not exist; run scripts/build.sh")
    try:
        with tempfile.TemporaryDirectory() as folder:
            measure(options.program.resolve(), int(options.events), Path(folder))
    except RuntimeError as error:
        print(f"time_models.py: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
