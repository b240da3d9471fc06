"""Writes a report from results of stripmlem-bench, compares two sets of them, or checks one."""

import argparse
import contextlib
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .baseline import aligned, compare, comparison_table
from .check import cleaned, problems
from .files import BadResultFile, Machine, printable, read_machines, stored_machines, write_whole
from .page import html_report
from .text import csv_report, markdown_report, markdown_table, plain, tex_report

TEXTS = {".md": markdown_report, ".csv": csv_report, ".tex": tex_report}
PICTURES = (
    ".svg",
    ".svgz",
    ".pdf",
    ".eps",
    ".ps",
    ".png",
    ".jpg",
    ".jpeg",
    ".tif",
    ".tiff",
    ".webp",
)
OTHER_PICTURES = (".gif", ".bmp", ".emf", ".wmf", ".pgf", ".avif", ".heic", ".ico", ".ppm", ".pgm")


class NoMatplotlib(OSError):
    pass


def pictures(files: list[Machine]) -> dict[str, Callable[[str], bytes]]:
    """Each chart, as a function from a picture's extension to its bytes."""
    try:
        from .charts import draw_charts
        from .drawing import rendered
    except ImportError as error:
        raise NoMatplotlib(
            f"a figure needs Matplotlib ({error}); pip install matplotlib"
        ) from error
    return {
        name: partial(rendered, figure, name=name) for name, figure in draw_charts(files).items()
    }


def content(own: list[Machine], stored: list[Machine], extension: str) -> bytes:
    if extension in TEXTS:
        return TEXTS[extension](own + stored).encode(errors="replace")
    if extension in PICTURES:
        return next(iter(pictures(own + stored).values()))(extension[1:])
    try:
        charts = {name: draw("svg").decode() for name, draw in pictures(own + stored).items()}
    except NoMatplotlib as error:
        print(f"stripmlem-report: no charts: {error}", file=sys.stderr)
        charts = {}
    elements = {name: text[text.index("<svg") :] for name, text in charts.items()}
    return html_report(own, stored, elements).encode(errors="replace")


def is_standard_output(path: Path) -> bool:
    with contextlib.suppress(OSError):
        return str(path) == "-" or os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    return False


def write_report(files: list[Machine], options: argparse.Namespace, output: Path | None) -> None:
    stored = stored_machines() if options.stored else []
    stored = [file for file in stored if all(file.content != other.content for other in files)]
    news = sys.stderr if output and is_standard_output(output) else sys.stdout
    if options.figures:
        charts = pictures(files + stored)
        options.figures.mkdir(parents=True, exist_ok=True)
        for name, draw in charts.items():
            for form in ("pdf", "png"):
                write_whole(options.figures / f"{name}.{form}", draw(form))
        print(
            printable(f"Wrote {', '.join(charts)} as PDF and PNG in {options.figures}"), file=news
        )
    if output and news is sys.stderr:
        sys.stdout.buffer.write(content(files, stored, output.suffix.lower()))
        sys.stdout.flush()
    elif output:
        write_whole(output, content(files, stored, output.suffix.lower()))
        print(printable(f"Wrote {output}"))


def check(paths: list[Path]) -> int:
    found = {path: problems(path) for path in paths}
    for path, lines in found.items():
        for line in lines or ["it is whole, valid and free of host and user names"]:
            print(printable(f"{path}: {line}"))
    return int(any(found.values()))


def against_baseline(options: argparse.Namespace) -> int:
    base = options.relative_to or ""
    comparison = compare(read_machines(options.baseline), read_machines(options.files), base)
    if not (comparison.ratios or (comparison.failures and options.fail_above is not None)):
        raise BadResultFile("the runs have no back end in common")
    status, reasons = (0, []) if options.fail_above is None else comparison.gate(options.fail_above)
    table = comparison_table(comparison, base)
    notes = [*comparison.remarks, *comparison.failures, *reasons]
    to_standard_output = options.output and is_standard_output(options.output)
    print(aligned(table), *notes, sep="\n", file=sys.stderr if to_standard_output else sys.stdout)
    page = "\n\n".join([markdown_table(table), *map(plain, notes)]) + "\n"
    if to_standard_output:
        sys.stdout.write(page)
    elif options.output:
        write_whole(options.output, page.encode(errors="replace"))
    return status


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="stripmlem-report", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="files of stripmlem-bench --json")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        help=(
            "a page (.html, .md), the rows (.csv), the paper's table (.tex) or the figure (.svg, "
            ".pdf, .eps, .png); - is standard output [report.html]"
        ),
    )
    parser.add_argument(
        "--figures", type=Path, metavar="DIR", help="write every chart there, as PDF and PNG"
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--stored", action="store_true", help="show the project's machines beside yours"
    )
    mode.add_argument(
        "--baseline", nargs="+", type=Path, metavar="OLD", help="compare the files with these"
    )
    mode.add_argument(
        "--check", action="store_true", help="exit 1 unless the files are fit to send"
    )
    mode.add_argument(
        "--clean", action="store_true", help="copy one file to -o without host and user names"
    )
    parser.add_argument(
        "--fail-above",
        type=float,
        metavar="PERCENT",
        help="with --baseline: exit 1 if a row is so much slower, and 3 if it may be",
    )
    parser.add_argument(
        "--relative-to",
        metavar="ROW",
        help="with --baseline: compare each run's paired ratio to this unchanged back end",
    )
    return parser


def main() -> int:
    parser = make_parser()
    options = parser.parse_args()
    output = options.output or Path("report.html")
    if options.clean and (len(options.files) != 1 or output.suffix != ".json"):
        parser.error("--clean takes one file, and -o NAME.json")
    if options.fail_above is not None and not (options.baseline and 0 <= options.fail_above < 1e9):
        parser.error("--fail-above needs --baseline, and a percentage of 0 or more")
    if options.relative_to and not options.baseline:
        parser.error("--relative-to needs --baseline")
    if (
        options.baseline
        and options.output
        and output.suffix != ".md"
        and not is_standard_output(output)
    ):
        parser.error("with --baseline, -o writes Markdown: give NAME.md or -")
    if options.figures and (options.baseline or options.check or options.clean):
        parser.error("--figures does not go with --baseline, --check or --clean")
    try:
        if options.check:
            return check(options.files)
        own = [] if options.baseline else read_machines(options.files)
        inputs = [*options.files, *(options.baseline or ())]
        if output.exists() and any(output.samefile(path) for path in inputs):
            parser.error(f"{printable(str(output))} is an input; choose another name for -o")
        if options.baseline:
            return against_baseline(options)
        if options.clean and output.exists():
            parser.error(f"{printable(str(output))} exists; choose another name for -o")
        if options.clean:
            write_whole(output, cleaned(options.files[0], output.stem))
            return check([output])
        if output.suffix.lower() == ".json":
            parser.error("-o names the report, such as report.html, and not a results file")
        if output.suffix.lower() in OTHER_PICTURES:
            parser.error(f"cannot draw {output.suffix}; choose from: {', '.join(PICTURES)}")
        write_report(own, options, options.output if options.figures else output)
    except (BadResultFile, OSError) as error:
        print(f"stripmlem-report: {printable(str(error))}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
