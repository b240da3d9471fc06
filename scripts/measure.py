#!/usr/bin/python3
"""Measures this machine into results/<machine>.json, and rewrites the table and charts."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from result_files import ROOT, write_whole


def studies(sizes: str | None) -> dict[str, list[str]]:
    """The arguments of each run of bench. Only figures of one run are compared with each other."""
    one_size = ["--events", sizes.split(",")[0] if sizes else "1e7"]
    cpus = len(os.sched_getaffinity(0))
    threads = sorted({2**k for k in range(cpus.bit_length())} | {cpus})
    return {
        "paper": ["--paper", *(["--events", sizes] if sizes else [])],
        "threads": [*one_size, "--device", "cpu", "--threads", ",".join(map(str, threads))],
        "isa": [*one_size, "--backend", "omp-simd,simd", "--isa", "all"],
        "unsorted": [*one_size, "--backend", "simd", "--force", "unsorted"],
    }


def run_study(bench: Path, arguments: list[str]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "run.json")
        status = subprocess.run([bench, *arguments, "--json", output], check=False).returncode
        if not output.exists():  # A run that fails validation is kept, and marked in the table.
            sys.exit(status)
        run: dict[str, Any] = json.loads(output.read_text(errors="replace"))
    return run


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("machine", help="a name of letters, digits, '.', '_' and '-'")
    parser.add_argument("--events", help="sizes with commas, in place of the paper's ten")
    parser.add_argument("--replace", action="store_true", help="overwrite the machine's file")
    parser.add_argument("--bench", type=Path, help="a built bench [builds build/bench]")
    parser.add_argument("--results", type=Path, default=ROOT / "results", help="the folder")
    options = parser.parse_args()
    target = options.results / f"{options.machine}.json"
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]*", options.machine):
        parser.error("the machine's name may hold only letters, digits, '.', '_' and '-'")
    if target.exists() and not options.replace:
        parser.error(f"{target} exists; choose another name, or give --replace")
    if not (options.results.is_dir() and os.access(options.results, os.W_OK)):
        parser.error(f"cannot write to {options.results}")
    if options.bench is None:
        options.bench = ROOT / "build/bench"
        if subprocess.run([ROOT / "scripts/build.sh"], check=False).returncode != 0:
            return 1
    elif not options.bench.is_file():
        parser.error(f"{options.bench} does not exist")

    merged: dict[str, Any] = {"benchmarks": []}
    for study, arguments in studies(options.events).items():
        run = run_study(options.bench.resolve(), arguments)
        merged.setdefault("context", run["context"] | {"host_name": options.machine})
        for entry in run["benchmarks"]:
            name = f"{entry['run_name']}/study:{study}"
            entry["name"] = entry["name"].replace(entry["run_name"], name)
            merged["benchmarks"].append(entry | {"run_name": name, "study": study})
    entries = ",\n".join(json.dumps(entry) for entry in merged["benchmarks"])
    context = json.dumps(merged["context"], indent=1)
    write_whole(target, f'{{"context": {context},\n"benchmarks": [\n{entries}\n]}}\n'.encode())
    print(f"Wrote {target}")
    report = [sys.executable, str(ROOT / "scripts/report.py"), "--results", options.results]
    failed = any(entry.get("error_occurred") for entry in merged["benchmarks"])
    return subprocess.run(report, check=False).returncode or int(failed)


if __name__ == "__main__":
    sys.exit(main())
