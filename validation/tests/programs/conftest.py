import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("STRIPMLEM_BUILD", ROOT / "build"))
GOLDEN = ROOT / "validation/tests/golden"
BENCH = BUILD / "bench"
TOOL = BUILD / "stripmlem"


def run(*command, status=0, **options):
    """Runs a command, checks its exit status, and returns it with its output as text."""
    done = subprocess.run([str(word) for word in command], capture_output=True, **options)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert done.returncode == status, done.stdout + done.stderr
    return done


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def module():
    """The Python module of this build."""
    sys.path.insert(0, str(BUILD / "python"))
    return importlib.import_module("stripmlem")
