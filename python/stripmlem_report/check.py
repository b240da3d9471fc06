"""Whether a results file is fit to be published."""

import contextlib
import getpass
import json
import re
import socket
from pathlib import Path

from .files import map_texts, read_json, read_machine

# These hold the project's own words, in which a short user name may occur by chance.
FIXED_FIELDS = {
    "format",
    "scanner",
    "arithmetic",
    "cpu",
    "isa",
    "compiler",
    "label",
    "name",
    "run_name",
    "type",
    "executable",
    "run_type",
    "study",
    "backend",
    "api",
    "schedule",
    "vectors",
    "content",
}


def private_pattern(key: str, recorded_host: str) -> re.Pattern[str]:
    """Matches home folders, mail addresses, and the names of this machine and its user."""
    names = {socket.gethostname(), socket.gethostname().split(".")[0], recorded_host}
    with contextlib.suppress(KeyError, OSError):
        names.add(getpass.getuser())
    patterns = [r"(?i:/(?:\w*home\w*|users?|scratch)/)[^\s:,]+", r"[\w.+-]+@[\w-]+\.[a-z][\w.]*"]
    if key not in FIXED_FIELDS:
        patterns += [
            rf"(?<![\w-]){re.escape(name)}(?![\w-])" for name in sorted(names) if len(name) > 2
        ]
    return re.compile("|".join(patterns))


def problems(path: Path) -> list[str]:
    """Raises BadResultFile if the file is no result at all."""
    machine = read_machine(path, any_problem=True)
    found = []
    if machine.context.get("partial"):
        found.append("it is a partial run; let the benchmark finish")
    if busy := machine.fact("busy"):
        found.append(f"the machine was busy ({busy}); measure again when it is quiet")
    if troubled := sorted({row.backend for row in machine.rows if row.troubled}):
        found.append(f"the GPU throttled or was shared during {', '.join(troubled)}; measure again")
    if not machine.comparable:
        found.append(
            "it is not the paper's problem; leave out --input, --bitwise, --force and the "
            "scanner's flags"
        )
    found += [
        f"{row.backend} failed validation; please report that as a bug"
        for row in machine.rows
        if row.milliseconds is None
    ]
    found += [
        f"{row.backend} was not validated" for row in machine.rows if row.time and not row.validated
    ]
    remedy = "stripmlem-report --clean FILE -o NAME.json removes it"
    if machine.context.get("host_name", "") not in ("", path.stem):
        found.append(f"its host_name is {machine.context['host_name']!r}; {remedy}")

    def look(key: str, text: str) -> str:
        if (key != "host_name" or text == path.stem) and (
            match := private_pattern(key, "").search(text)
        ):
            found.append(f"its {key} holds {match[0]!r}; {remedy}")
        return text

    map_texts(read_json(path), look)
    return list(dict.fromkeys(found))


def cleaned(path: Path, name: str) -> bytes:
    """The file with `name` as its host, and without the other names."""
    run = read_json(path)
    host = str(run["context"].get("host_name", ""))
    run = map_texts(run, lambda key, text: private_pattern(key, host).sub("(removed)", text))
    run["context"]["host_name"] = name
    return json.dumps(run, indent=1).encode() + b"\n"
