"""Writes one page from results of stripmlem-bench, or checks a result before it is sent."""

import argparse
import sys
from pathlib import Path

from .check import cleaned, problems
from .files import BadResultFile, Machine, read_machine, stored_machines, write_whole
from .page import html_report


def write_page(machines: list[Machine], output: Path) -> None:
    stored = [m for m in stored_machines() if all(m.rows != own.rows for own in machines)]
    charts = {}
    try:
        from .charts import as_svg, draw_charts
    except ImportError as error:
        print(f"stripmlem-report: no charts ({error}); pip install matplotlib", file=sys.stderr)
    else:
        charts = {
            name: as_svg(figure, name) for name, figure in draw_charts(machines + stored).items()
        }
    write_whole(output, html_report(machines, stored, charts).encode(errors="replace"))
    print(f"Wrote {output}")


def check(paths: list[Path]) -> int:
    found = {path: problems(path) for path in paths}
    for path, lines in found.items():
        for line in lines or ["it is whole, valid and free of host and user names"]:
            print(f"{path}: {line}")
    return int(any(found.values()))


def main() -> int:
    parser = argparse.ArgumentParser(prog="stripmlem-report", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="files of stripmlem-bench --json")
    parser.add_argument("-o", "--output", type=Path, help="the page [report.html]")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--check", action="store_true", help="exit 1 unless the files are fit to send"
    )
    mode.add_argument(
        "--clean", action="store_true", help="copy one file to -o without host and user names"
    )
    options = parser.parse_args()
    output = options.output or Path("report.html")
    if options.clean and (len(options.files) != 1 or output.suffix != ".json"):
        parser.error("--clean takes one file, and -o NAME.json")
    try:
        if options.check:
            return check(options.files)
        machines = [read_machine(path, any_problem=True) for path in options.files]
        if output.exists() and any(output.samefile(path) for path in options.files):
            parser.error(f"{output} is an input; choose another name for -o")
        if options.clean and output.exists():
            parser.error(f"{output} exists; choose another name for -o")
        if options.clean:
            write_whole(output, cleaned(options.files[0], output.stem))
            return check([output])
        if output.suffix == ".json":
            parser.error("-o names the page, such as report.html, and not a results file")
        write_page(machines, output)
    except (BadResultFile, OSError) as error:
        print(f"stripmlem-report: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
