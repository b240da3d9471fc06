"""The manual's commands run in the order of each page, and print what the page shows."""

import os
import re
import shlex
import sys
from pathlib import Path

import pytest
from conftest import BENCH, REPORT, REPORT_ENVIRONMENT, ROOT, TOOL, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
OURS = re.compile(r"(stripmlem|stripmlem-report|bench|echo|printf|gzip|for) ")
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:e-?\d+)?")
# The lines of bench that tell of the machine or of an optional API.
LOCAL = re.compile(r".* threads?; |(kokkos|opencl|sycl)-|Not (run|available)|!|$")


def steps_of(page):
    """Commands with their output, which for a Python block is the text block after it."""
    blocks = re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.S)
    for (kind, block), (next_kind, output) in zip(blocks, [*blocks[1:], ("", "")], strict=False):
        block = block.replace("\\\n", " ").replace("build/", "")
        if kind == "python" and page.name != "python.md":  # test_module.py runs that page.
            yield [sys.executable, "-c", block], output * (next_kind == "text")
        elif kind in ("sh", "console"):
            for step in block.splitlines() if kind == "sh" else re.split(r"(?m)^\$ ", block):
                command, _, shown = step.partition("\n")
                if OURS.match(command):
                    yield command.split(" #")[0], shown


def agrees(shown, line, tolerance):
    """Three dots stand for anything. Times may differ, and other numbers by the tolerance."""
    shown, line = (re.sub(r"[\d.]+ s\b", "", " ".join(text.split())) for text in (shown, line))
    pattern = ".*".join(
        f"({NUMBER.pattern})".join(map(re.escape, NUMBER.split(part)))
        for part in shown.split("...")
    )
    found = re.fullmatch(pattern, line)
    expected = [float(number) for number in NUMBER.findall(shown.replace("...", " "))]
    return found and list(map(float, found.groups())) == pytest.approx(expected, tolerance, 0.011)


def assert_shown(shown, output, tolerance):
    lines = iter(output.splitlines())
    for wanted in filter(None, shown.splitlines()):
        assert wanted == "..." or any(agrees(wanted, line, tolerance) for line in lines), (
            f"{wanted!r} is not in\n{output}"
        )


def without_figures(text):
    return re.sub(r"\(\S+\)|[!<]|(?<![\w-])\d[\d.e]*", "", text)


@pytest.mark.parametrize("page", [p for p in PAGES if any(steps_of(p))], ids=lambda p: p.name)
def test_the_commands_of_a_page(page):
    os.mkdir("bin")
    for program in (BENCH, TOOL):
        os.symlink(program, f"bin/{program.name}")
    Path("bin/stripmlem-report").write_text(f'#!/bin/sh\nexec {shlex.join(REPORT)} "$@"\n')
    os.chmod("bin/stripmlem-report", 0o755)
    path = f"{Path('bin').resolve()}:{os.environ['PATH']}"
    environment = os.environ | REPORT_ENVIRONMENT | {"PATH": path}
    for command, shown in steps_of(page):
        if isinstance(command, list):
            assert_shown(shown, run(*command).stdout, 0.03)
            continue
        is_bench = command.startswith("bench") and "--list" not in command
        if is_bench or not shown:
            command = re.sub(r"--events \S+", "--events 2000", command)
        if is_bench:
            command = command.replace("--paper", "--paper --events 2000") + " --repetitions 1"
            command += " --device cpu" * bool(shown)
        output = run("bash", "-o", "pipefail", "-c", command, env=environment).stdout
        if is_bench:  # Its figures are those of the machine.
            shown = "\n".join(line for line in shown.splitlines() if not LOCAL.match(line))
            shown, output = without_figures(shown), without_figures(output)
        assert_shown(shown, output, 0.03)


def test_a_page_that_shows_other_output_would_fail():
    assert sum(bool(shown) for _, shown in steps_of(ROOT / "docs/reconstruct.md")) >= 5
    assert agrees("events  100 in 0.5 s, ...", "events 101 in 7.25 s, more", 0.03)
    assert not agrees("events 100", "events 110", 0.03) and not agrees("events 1", "used 1", 0.03)
