"""The manual's commands run, at small sizes, in the order of each page."""

import os
import re
from pathlib import Path

import pytest
from conftest import BENCH, ROOT, TOOL, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
OURS = re.compile(r"(build/)?(stripmlem|bench|echo|printf) ")


def commands_of(page):
    """Lines of ```sh blocks, and those after a prompt in ```console blocks."""
    for kind, block in re.findall(r"```(sh|console)\n(.*?)```", page.read_text(), re.S):
        for line in block.replace("\\\n", " ").splitlines():
            if (kind == "sh" or line.startswith("$ ")) and OURS.match(line.removeprefix("$ ")):
                yield line.removeprefix("$ ").replace("build/", "")


def shrunk(command):
    command = re.sub(r"--events \S+", "--events 2000", command.split(" #")[0])
    if command.startswith("bench") and "--list" not in command:
        command = command.replace("--paper", "--paper --events 2000") + " --repetitions 1"
    return command


@pytest.mark.parametrize("page", [p for p in PAGES if any(commands_of(p))], ids=lambda p: p.name)
def test_the_commands_of_a_page(page):
    os.mkdir("bin")
    for program in (BENCH, TOOL):
        os.symlink(program, f"bin/{program.name}")
    environment = os.environ | {"PATH": f"{Path('bin').resolve()}:{os.environ['PATH']}"}
    for command in commands_of(page):
        run("bash", "-o", "pipefail", "-c", shrunk(command), env=environment)


def test_the_pages_hold_commands():
    assert len(list(commands_of(ROOT / "docs/reconstruct.md"))) >= 8
