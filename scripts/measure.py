#!/usr/bin/python3
"""Writes results/<machine>.json, by measuring or from an archive, and rewrites the tables."""

import argparse
import itertools
import json
import os
import re
import signal
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

from checkout import ROOT
from stripmlem_report.files import write_whole


def studies(sizes: str | None) -> dict[str, list[str]]:
    """The arguments of each run of bench. Only figures of one run are compared with each other."""
    one_size = ["--events", sizes.split(",")[0] if sizes else "1e7"]
    cpus = len(os.sched_getaffinity(0))
    threads = sorted({2**k for k in range(cpus.bit_length())} | {cpus})
    return {
        "paper": ["--paper", *(["--events", sizes] if sizes else [])],
        "threads": [*one_size, "--device", "cpu", "--threads", ",".join(map(str, threads))],
        "isa": [
            *one_size,
            "--backend",
            "omp,omp-warp,simd-warp,omp-simd,simd,simd-cells",
            "--isa",
            "all,scalar",
        ],
        "unsorted": [*one_size, "--backend", "simd", "--force", "unsorted"],
    }


def run_study(bench: Path, arguments: list[str]) -> tuple[dict[str, Any] | None, int]:
    """The run, which may be partial or missing, and the exit status of bench."""
    with tempfile.TemporaryDirectory() as folder:
        with subprocess.Popen([bench, *arguments, "--json", Path(folder, "run.json")]) as process:
            try:
                process.wait()
            except KeyboardInterrupt:
                process.terminate()
                process.wait()
        # A run that fails validation is kept, and marked in the table.
        files = sorted(Path(folder).glob("run*.json"))
        run = json.loads(files[0].read_text(errors="replace")) if files else None
    return run, process.returncode if process.returncode >= 0 else 128 - process.returncode


def add_study(merged: dict[str, Any], study: str, run: dict[str, Any], machine: str) -> None:
    context = merged.setdefault("context", run["context"] | {"host_name": machine})
    context["busy"] = context["busy"] or run["context"]["busy"]
    for entry in run["benchmarks"]:
        name = f"{entry['run_name']}/study:{study}"
        entry["name"] = entry["name"].replace(entry["run_name"], name)
        merged["benchmarks"].append(entry | {"run_name": name, "study": study})


def measure(bench: Path, sizes: str | None, machine: str) -> tuple[dict[str, Any], int]:
    """All studies as one run, up to the first that ends early, and the exit status of the last."""
    merged: dict[str, Any] = {"benchmarks": []}
    label = machine.partition("+")[2]
    for study, arguments in studies(sizes).items():
        run, status = run_study(bench, [*arguments, *(["--label", label] if label else [])])
        if run is not None:
            add_study(merged, study, run, machine)
        if run is None or run["context"]["partial"] or status > 1:
            merged.get("context", {})["partial"] = True
            break
    return merged, status


def read_archive(path: Path, machine: str) -> dict[str, Any]:
    """The runs in an archive of stripmlem-check. Nothing is unpacked."""
    merged: dict[str, Any] = {"benchmarks": []}
    with tarfile.open(path) as archive:
        for study, name in ("paper", "benchmark"), ("sizes", "sizes"):
            member = f"stripmlem-check/{name}.json"
            if member in archive.getnames() and (file := archive.extractfile(member)):
                add_study(merged, study, json.load(file), machine)
    if not merged["benchmarks"]:
        raise ValueError("it holds no benchmark")
    return merged


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("machine", help="its name, or NAME+BUILD for a further build on it")
    parser.add_argument("--events", help="sizes with commas, in place of the paper's ten")
    parser.add_argument("--archive", type=Path, help="of stripmlem-check, in place of measuring")
    parser.add_argument("--replace", action="store_true", help="overwrite the machine's file")
    parser.add_argument("--bench", type=Path, help="a built bench [builds build/bench]")
    parser.add_argument("--results", type=Path, default=ROOT / "results", help="the folder")
    options = parser.parse_args()
    target = options.results / f"{options.machine}.json"
    if not re.fullmatch(r"[A-Za-z0-9][\w.+-]*", options.machine):
        parser.error("the machine's name may hold only letters, digits, '.', '_', '+' and '-'")
    if target.exists() and not options.replace:
        parser.error(f"{target} exists; choose another name, or give --replace")
    if not (options.results.is_dir() and os.access(options.results, os.W_OK)):
        parser.error(f"cannot write to {options.results}")
    if options.archive:
        try:
            merged, status = read_archive(options.archive, options.machine), 0
        except (OSError, EOFError, ValueError, KeyError, TypeError, tarfile.TarError) as error:
            parser.error(f"{options.archive} is no whole archive of stripmlem-check: {error}")
    else:
        if options.bench is None:
            options.bench = ROOT / "build/bench"
            if subprocess.run([ROOT / "scripts/build.sh"], check=False).returncode != 0:
                return 1
        elif not options.bench.is_file():
            parser.error(f"{options.bench} does not exist")
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        merged, status = measure(options.bench.resolve(), options.events, options.machine)
    if "context" not in merged:
        return status
    if merged["context"]["partial"]:  # It must not replace a complete run, nor another partial one.
        marks = (f"partial-{n}" if n > 1 else "partial" for n in itertools.count(1))
        names = (options.results / f"{options.machine}.{mark}.json" for mark in marks)
        target = next(name for name in names if not name.exists())
    entries = ",\n".join(json.dumps(entry) for entry in merged["benchmarks"])
    context = json.dumps(merged["context"], indent=1)
    write_whole(target, f'{{"context": {context},\n"benchmarks": [\n{entries}\n]}}\n'.encode())
    print(f"Wrote {target}")
    report = [sys.executable, str(ROOT / "scripts/report.py"), "--results", options.results]
    failed = any(entry.get("error_occurred") for entry in merged["benchmarks"])
    return subprocess.run(report, check=False).returncode or status or int(failed)


if __name__ == "__main__":
    sys.exit(main())
