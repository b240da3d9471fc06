"""Gives the rows of older releases the fields that bench now writes."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .identity import ISAS
from .published import EFFORTS

if TYPE_CHECKING:
    from .files import Row

# The API and the schedule of each name. Later back ends state their own, so this list is closed.
RELEASED = {
    "reference": ("OpenMP", "reference"),
    "omp": ("OpenMP", "paper"),
    "omp-warp": ("OpenMP", "warp"),
    "omp-simd": ("OpenMP", "tuned"),
    "simd": ("Highway", "tuned"),
    "simd-cells": ("Highway", "cells"),
} | {
    f"{api.lower()}-{schedule}": (api, schedule)
    for api in ("CUDA", "HIP", "SYCL", "OpenCL", "Kokkos")
    for schedule in ("thread", "warp", "warp-nocache", "tuned", "cells")
}


def migrated(
    context: dict[str, Any], entry: dict[str, Any], backend: str, events: str, isa: str, device: str
) -> dict[str, Any]:
    """An entry from before 1.4.0, with its identity and traits.

    The other arguments are parts of its name and label.
    """

    def fact(key: str) -> str:
        return str(context.get(key) or "")

    asked = dict(re.findall(r"/(device|isa):([^/]+)", entry["run_name"]))
    first_word = re.split("[ ,]", isa)[0]
    api, schedule = RELEASED.get(backend, (backend, backend))
    gpu = bool(entry["gpu"])
    # The events' checksum was not stored, but their number of pixels depends on all of them.
    content = f"{entry.get('pixels', 0):.0f} pixels" if context["input"] else "phantom"
    is_fixed = gpu and "block_size" in entry and not entry.get("tuned")
    identity = {
        "problem": {
            "scanner": context["scanner"],
            "arithmetic": context["arithmetic"],
            "content": content,
            "seed": "" if context["input"] else fact("seed"),
            "events": events,
        },
        "platform": {
            "cpu": fact("cpu"),
            "isa": fact("isa"),
            "cpus": fact("num_cpus"),
            "caches": ",".join(str(cache["size"]) for cache in context.get("caches", [])),
            "gpu": device if gpu else "",
        },
        "build": {key: fact(key) for key in ("commit", "compiler", "flags")}
        | {"program": "", "label": fact("host_name").partition("+")[2]},
        "settings": {
            "backend": backend,
            "plugin": "",
            "device": asked.get("device", "0"),
            "threads": f"{entry['threads']:.0f}",
            "ranks": fact("ranks") or "1",
            "vectors": asked.get("isa", first_word if first_word in ISAS else ""),
            "force": "unsorted" if entry.get("study") == "unsorted" else context["force"],
            "launch": f"block {entry['block_size']:.0f}, untuned" if is_fixed else "",
            "binding": fact("affinity").partition(", ")[2],
        },
    }
    traits = {
        "api": api,
        "schedule": schedule,
        "gpu": gpu,
        "one_lane": asked.get("isa") == "scalar",
        "same_work": bool(entry.get("same_work", True)),
        "in_cells": schedule == "cells" and "no cells" not in isa,
        "users": False,
    }
    # Before release 1.3.0, kokkos-tuned on a CPU was always omp-simd's kernel.
    own_kernel = backend != "kokkos-tuned" or gpu
    added = {"identity": identity, "traits": traits, "busy": fact("busy"), "own_kernel": own_kernel}
    return added | entry


def concluding(rows: Sequence["Row"]) -> list["Row"]:
    """The rows of a file from before 3.0.0 that bench's closing tables would have.

    Those are each back end's first, and on a GPU only those of the first API whose warp row counts.
    """

    def merit(row: "Row") -> tuple[bool, bool]:
        is_warp = row.traits.schedule == "warp"
        return is_warp, is_warp and bool(row.time) and not row.troubled

    def place(row: "Row") -> tuple[str, int]:
        return row.traits.api, row.identity.settings.device

    own = [
        row
        for row in rows
        if row.study == "paper" and not (row.traits.users or row.traits.one_lane)
    ]
    gpu = max((row for row in own if row.traits.gpu), key=merit, default=None)
    names = {"thread", *(name for effort in EFFORTS.values() for name in effort)}
    first: dict[tuple[str, int], Row] = {}
    for row in own:
        name = row.traits.schedule if row.traits.gpu else row.backend
        is_on_gpu = row.traits.gpu and gpu and place(row) == place(gpu)
        lacks_cells = row.traits.schedule == "cells" and not row.traits.in_cells
        if name in names and (is_on_gpu or not row.traits.gpu) and not lacks_cells:
            first.setdefault((name, row.identity.problem.events), row)
    return list(first.values())
