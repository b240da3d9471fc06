import contextlib
import csv
import fcntl
import importlib
import os
import pty
import struct
import subprocess
import sys
import termios
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("STRIPMLEM_BUILD", ROOT / "build"))
GOLDEN = ROOT / "validation/tests/golden"
BENCH = Path(os.environ.get("STRIPMLEM_BENCH", BUILD / "bench"))
MOCK_BENCH = BUILD / "validation/tests/mock_bench"
TOOL = BUILD / "stripmlem"
ALL = "STRIPMLEM_ALL_TESTS" in os.environ  # scripts/test.sh --all sets it.
# For events without a .cfg: the default model, and the paper's.
RECONSTRUCT = [TOOL, "reconstruct", "--scanner", "paper"]
PAPER = [*RECONSTRUCT, "--model", "paper"]


# The tests must not depend on a GPU that this machine has no driver for.
os.environ["STRIPMLEM_PCI_DEVICES"] = os.devnull


def pytest_configure(config):
    config.addinivalue_line("markers", "long: runs only with scripts/test.sh --all")


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items if ALL or not item.get_closest_marker("long")]


def run(*command, status=0, **options):
    """Runs a command, checks its exit status, and returns it with its output as text."""
    done = subprocess.run([str(word) for word in command], capture_output=True, **options)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert done.returncode == status, done.stdout + done.stderr
    return done


def on_terminal(command, columns, **options):
    """All that it writes to a terminal of so many columns."""
    ours, theirs = pty.openpty()
    options["env"] = options.get("env", os.environ) | {"TERM": options.pop("term", "xterm")}
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    with subprocess.Popen(map(str, command), stdout=theirs, stderr=theirs, **options) as process:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):  # That is how a terminal ends.
            while more := os.read(ours, 4096):
                shown += more
    os.close(ours)
    assert process.returncode == 0
    return shown.decode(errors="replace")


def screen(command, **options):
    """The lines that stay on a terminal of 80 columns."""
    lines = on_terminal(command, 80, **options).removesuffix("\r\n").split("\r\n")
    return [line.split("\r\x1b[K")[-1] for line in lines]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def module():
    """The Python module of this build."""
    if str(BUILD / "python") not in sys.path:
        sys.path.insert(0, str(BUILD / "python"))
    return importlib.import_module("stripmlem")


def reconstruct(events, **options):
    """The module's, on the paper's scanner unless another is given."""
    return module().reconstruct(events, **{"scanner": module().Scanner()} | options)


def simulate(shapes, count, **options):
    Path("shapes").write_text(shapes)
    return module().simulate(count, phantom="shapes", unit="mm", **options)


# Open MPI 4 and 5: on shared memory and loopback, as any user, on however few cores.
MPI_ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_plm_rsh_agent": "false",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "PRTE_MCA_if_include": "lo",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "ASAN_OPTIONS": "detect_leaks=0",  # Open MPI leaks.
}


def mpirun(ranks, *command, status=0):
    launcher = [os.environ["STRIPMLEM_MPIEXEC"], "-n", ranks]
    return run(*launcher, *command, status=status, env=os.environ | MPI_ENVIRONMENT, timeout=600)


REPORT = [sys.executable, "-B", "-m", "stripmlem_report"]
REPORT_ENVIRONMENT = {"PYTHONPATH": os.pathsep.join([str(ROOT / "python"), *sys.path])}


def report(*arguments, status=0):
    return run(*REPORT, *arguments, status=status, env=os.environ | REPORT_ENVIRONMENT)


def markdown(*arguments):
    report(*arguments, "-o", "page.md")
    return Path("page.md").read_text().replace("\\", "")


def csv_rows(*arguments):
    report(*arguments, "-o", "rows.csv")
    with open("rows.csv") as file:
        return list(csv.DictReader(file))


def plugin(name, changes=None, *flags):
    """Builds NAME.so from the example in plain C, after replacing some of its text."""
    source = (ROOT / "examples/plain.c").read_text()
    for old, new in (changes or {}).items():
        assert old in source
        source = source.replace(old, new)
    Path(f"{name}.c").write_text(
        "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n" + source
    )
    folders = ["-I", ROOT / "include", "-I", ROOT / "examples"]
    run(
        "cc",
        "-std=c99",
        "-O1",
        "-shared",
        "-fPIC",
        *folders,
        f"{name}.c",
        "-o",
        f"{name}.so",
        "-lm",
        *flags,
    )
    return f"{name}.so"
