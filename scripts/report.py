#!/usr/bin/python3
"""Rewrites the tables and charts in results/ from the JSON files there."""

import argparse
import sys
from pathlib import Path

from checkout import ROOT
from stripmlem_report.document import CHART_TITLES
from stripmlem_report.files import BadResultFile, read_folder, write_whole
from stripmlem_report.text import csv_report, markdown_report

PREFACE = (
    "`scripts/report.py` writes this page from the JSON files beside it, and\n"
    "[the method](../docs/benchmark.md) says how they are measured."
)


def report(folder: Path, check: bool) -> int:
    machines = read_folder(folder)
    if not machines:
        raise BadResultFile(f"{folder} holds no .json file; scripts/measure.py makes one")
    tables = {
        folder / "README.md": markdown_report(machines, PREFACE, pictures=True).encode(
            errors="replace"
        ),
        folder / "table.csv": csv_report(machines).encode(errors="replace"),
    }
    if check:
        stale = [p for p, text in tables.items() if not p.exists() or p.read_bytes() != text]
        for path in stale:
            print(f"{path} does not match the JSON; run scripts/report.py", file=sys.stderr)
        return 1 if stale else 0

    for path, text in tables.items():
        write_whole(path, text)
    try:
        from stripmlem_report.charts import draw_charts  # The tables need no matplotlib.
        from stripmlem_report.drawing import rendered
    except ImportError as error:
        print(f"report.py: no charts ({error}); install python3-matplotlib", file=sys.stderr)
        return 1
    figures = draw_charts(machines)
    for name in CHART_TITLES:
        if name in figures:
            write_whole(folder / f"{name}.png", rendered(figures[name], "png"))
        else:
            (folder / f"{name}.png").unlink(missing_ok=True)
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=ROOT / "results", help="the folder")
    parser.add_argument("--check", action="store_true", help="only exit 1 if a table is stale")
    options = parser.parse_args()
    try:
        return report(options.results, options.check)
    except (BadResultFile, OSError) as error:
        print(f"report.py: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
