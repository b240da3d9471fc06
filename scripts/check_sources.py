#!/usr/bin/env python3
"""Checks an ordinary build's folder: each source is compiled alone, with the user's flags.

The quick build joins sources and precompiles headers, which would hide a missing #include. Linking
the compiler's intermediate code then shows two types of one name, which no compiler alone can see.
"""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
# These need a compiler of their own, or are built by a test as a user would build them.
ELSEWHERE = ("backends/hip/", "backends/sycl/", "examples/", "validation/tests/golden/")


def compile_errors(entry: dict[str, str], objects: Path) -> str:
    name = objects / f"{Path(entry['file']).relative_to(ROOT)}.o".replace("/", "-")
    # The tests have mocks under the names of what they replace.
    is_test = name.name.startswith(("validation-tests", "validation-cuda"))
    command = shlex.split(entry["command"])
    command[command.index("-o") + 1] = str(name)
    command += ["-fsyntax-only"] if is_test else ["-O0", "-flto"]
    done = subprocess.run(command, cwd=entry["directory"], capture_output=True, text=True)
    return done.stderr if done.returncode else ""


def main(folder: Path) -> int:
    entries = json.loads((folder / "compile_commands.json").read_text())
    listed = {entry["file"] for entry in entries}
    tracked = subprocess.check_output(["git", "ls-files", "*.cpp"], cwd=ROOT, text=True).split()
    sources = {str(ROOT / name) for name in tracked if not name.startswith(ELSEWHERE)}
    errors = [f"{name} is not in compile_commands.json" for name in sorted(sources - listed)]
    errors += [f"{e['file']} is compiled with -Og" for e in entries if " -Og " in e["command"]]
    with ThreadPoolExecutor(os.cpu_count()) as pool, TemporaryDirectory() as objects:
        own = (e for e in entries if e["file"] in sources)
        errors += filter(None, pool.map(partial(compile_errors, objects=Path(objects)), own))
        link = ["c++", "-flto", "-r", "-Werror=odr", "-Wl,--allow-multiple-definition", "-o", "all"]
        done = subprocess.run(
            [*link, *os.listdir(objects)], cwd=objects, capture_output=True, text=True
        )
        errors += [done.stderr] * bool(done.returncode)
    print("\n".join(errors) or f"Each of {len(sources)} sources compiles alone.")
    return int(bool(errors))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
