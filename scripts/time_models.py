#!/usr/bin/python3
"""Times every command and Python call on small and large inputs, and on unusual scanners.

Each figure is the median of a few runs that take turns, with the input in the file cache, and then
the peak memory. The Python calls need the module of scripts/test.sh.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from checkout import ROOT
from stripmlem_report.tables import Table, count
from stripmlem_report.text import markdown_table

DEFAULT = "reconstruct e.npy --activity a.npy"
PLAIN = f"{DEFAULT} --iterations 25"
FIDUCIAL = f"{DEFAULT} --model fiducial --device cpu"

# In this order, since the first ones write what the others read. {n} is the number of events.
COMMANDS = {
    "simulate to .npy": "simulate --events {n} -o e.npy",
    "simulate to .bin": "simulate --events {n} -o raw.bin",
    "simulate to .csv": "simulate --events {n} -o text.csv",
    "simulate --attenuation --randoms": "simulate --events {n} --attenuation mu.txt --randoms 0.1 "
    "--delayed delayed.npy -o water.npy",
    "reconstruct": DEFAULT,
    "reconstruct --iterations 25": PLAIN,
    "reconstruct from .bin": DEFAULT.replace("e.npy", "raw.bin"),
    "reconstruct from .csv": DEFAULT.replace("e.npy", "text.csv"),
    "reconstruct to .png": DEFAULT.replace("a.npy", "a.png"),
    "reconstruct --attenuation --delayed": DEFAULT.replace("e.npy", "water.npy")
    + " --attenuation mu.txt --delayed delayed.npy",
    "reconstruct --scatter": f"{DEFAULT} --scatter 0.1 --max-misfit 1",
    "reconstruct --prior tv": f"{DEFAULT} --prior tv",
    "reconstruct --every, ten images": DEFAULT + " --every {tenth}",
    "reconstruct --model fiducial": FIDUCIAL,
    "reconstruct --model paper": FIDUCIAL.replace("fiducial", "paper"),
    "compare": "compare a.npy a.npy",
}
CALLS = {
    "simulate": "simulate(len(events))",
    "read_events": "read_events('e.npy')",
    "reconstruct of an array": "reconstruct(events, scanner=scanner)",
    "reconstruct of float64 columns": "reconstruct(table, scanner=scanner)",
    "Reconstructor.add, 100 pieces": "r = Reconstructor(scanner=scanner); "
    "[r.add(piece) for piece in np.array_split(events, 100)]; r.run()",
    "Reconstructor.read": "r = Reconstructor(); r.read('e.npy'); r.run()",
}
SCANNERS = {
    "the paper's": "",
    "pixels of 1 mm": "--pixel 1",
    "pixels of 10 mm": "--pixel 10",
    "a wide scanner": "--radius 425 --length 500",
    "long strips": "--radius 400 --length 2000",
    "a short scanner": "--radius 200 --length 250 --sigma-z 6",
    "small errors": "--sigma-z 2 --sigma-dl 10 --pixel 2",
    "poor timing": "--sigma-dl 150",
}
TIMED_CALL = """
import time, numpy as np
from stripmlem import *
events, scanner = read_events('e.npy')
table = dict(zip(['z_u', 'z_d', 'dl'], events.T.astype(float))) if 'table' in {call!r} else None
start = time.perf_counter()
{call}
print(time.perf_counter() - start)
"""

Command = list[str | Path]


class Timing(NamedTuple):
    seconds: float
    megabytes: float


def timed(command: Command) -> Timing:
    """A Python call prints its own time, which leaves out Python's start and the call's input."""
    is_call = command[0] == sys.executable
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=log if is_call else subprocess.DEVNULL, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        output = log.read().decode(errors="replace")
    if process.returncode != 0:
        raise RuntimeError(f"{' '.join(map(str, command))} failed: {output[-500:]}")
    return Timing(float(output.split()[-1]) if is_call else seconds, usage.ru_maxrss * 1024 / 1e6)


def in_turns(commands: list[Command], rounds: int) -> list[str]:
    runs = [[timed(command) for command in commands] for _ in range(rounds)]
    return [
        f"{statistics.median(t.seconds for t in each):.2f} s, "
        f"{max(t.megabytes for t in each):.0f} MB"
        for each in zip(*runs, strict=True)
    ]


def print_table(header: list[str], rows: list[list[str]]) -> None:
    print(markdown_table(Table(header, rows)), end="\n\n", flush=True)


def sweep(program: Path, largest: int, rounds: int) -> None:
    def tool(words: str, events: int) -> Command:
        return [program, *words.format(n=events, tenth=events // 10).split()]

    Path("mu.txt").write_text(("0.002 " * 75 + "\n") * 65)
    calls = CALLS if (program.parent / "python/stripmlem").is_dir() else {}
    os.environ["PYTHONPATH"] = os.pathsep.join([str(program.parent / "python"), *sys.path])
    sizes = [max(largest // 1000, 1000), largest]
    columns = []
    for events in sizes:
        commands = [tool(words, events) for words in COMMANDS.values()] + [["cat", "e.npy"]]
        commands += [[sys.executable, "-c", TIMED_CALL.format(call=c)] for c in calls.values()]
        columns.append(in_turns(commands, rounds))
    rows = [list(row) for row in zip([*COMMANDS, "cat", *calls], *columns, strict=True)]
    header = [f"{count(events)} events" for events in sizes]
    print_table(["command", *header], rows[: len(COMMANDS) + 1])
    if calls:
        print_table(["Python", *header], rows[len(COMMANDS) + 1 :])

    events, rows = largest // 10, []
    for name, flags in SCANNERS.items():
        steps = (f"{COMMANDS['simulate to .npy']} {flags}", DEFAULT, FIDUCIAL)
        rows.append([name, *in_turns([tool(words, events) for words in steps], rounds)])
    print_table([f"{count(events)} events", "simulate", "reconstruct", "--model fiducial"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=float, default=1e7, help="70 bytes each, in TMPDIR [1e7]")
    parser.add_argument("--rounds", type=int, default=3, help="runs of each command [3]")
    parser.add_argument("--program", type=Path, default=ROOT / "build/stripmlem")
    options = parser.parse_args()
    if not 1e4 <= options.events <= 1e15 or options.rounds < 1:
        parser.error("--events must be from 1e4 to 1e15, and --rounds at least 1")
    if not options.program.is_file():
        parser.error(f"{options.program} does not exist; run scripts/build.sh")
    program = options.program.resolve()
    try:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            sweep(program, int(options.events), options.rounds)
    except RuntimeError as error:
        print(f"time_models.py: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
