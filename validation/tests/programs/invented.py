"""Results files with invented times, for the report's tests. No row of them was measured.

Each entry is one that bench has written, with other values in its fields.
"""

import copy
import functools
import json
import re
from pathlib import Path

from conftest import BENCH, run

SCANNER = "R 130, L 300, pixel 4, sigma_z 10, sigma_dl 40 mm; 65 x 75 pixels"
CONTEXT = {"threads": "2", "peak_gflops": 100, "busy": "", "isa": "avx2", "affinity": ""}
CONTEXT |= {"cpu": "Invented CPU", "host_name": "", "version": "invented", "commit": "invented"}
CONTEXT |= {"compiler": "", "flags": "", "date": ""}
APIS = {"omp": "OpenMP", "simd": "Highway", "cuda": "CUDA", "hip": "HIP", "sycl": "SYCL"}
APIS |= {"opencl": "OpenCL", "kokkos": "Kokkos"}
SCHEDULES = {"omp": "paper", "omp-simd": "tuned", "simd": "tuned"}
CONCLUDING = {
    "omp",
    "simd-warp",
    "simd",
    "simd-cells",
    "thread",
    "warp",
    "scanline",
    "tuned",
    "cells",
}
CPU_ROWS = [
    ("omp", "", 14000),
    ("omp-simd", "", 1000),
    ("omp-simd", "", 4900, {"isa": "scalar"}),
    ("simd", "", 900),
    ("simd-cells", "", 120),
    ("opencl-tuned", "", 1100),
]


@functools.cache
def real_run():
    flags = ["--events", 100, "--backend", "omp", "--repetitions", 1, "--json", "-"]
    return json.loads(run(BENCH, *flags).stdout)


def entry(context, backend, gpu, milliseconds, more=()):
    """A time of None is a failure."""
    more = dict(more)
    threads, isa = more.pop("threads", 0 if gpu else 2), more.pop("isa", "")
    events, number = more.pop("events", 10**7), more.pop("number", 0)
    code = isa or more.pop("code", "sm_80" if gpu else "avx2")
    row = copy.deepcopy(real_run()["benchmarks"][-1])
    row = {
        key: value
        for key, value in row.items()
        if not re.search("_(low|high)$|^cost$|^joules$", key)
    }
    row["run_name"] = (
        f"{backend}/{events}/device:{number}/threads:{threads}" + f"/isa:{isa}" * bool(isa)
    )
    row |= {"gpu": bool(gpu), "threads": threads, "label": f"{code} | {gpu or 'Invented CPU'}"}
    row |= {"real_time": milliseconds or 0, "median_ms": milliseconds, "busy": context["busy"]}
    row |= {"events": events, "setup_ms": 100, "peak_gflops": 100}
    if not milliseconds:
        row |= {"error_occurred": True, "aggregate_name": ""}

    api, _, schedule = backend.partition("-")
    row["traits"] |= {"api": APIS[api], "schedule": SCHEDULES.get(backend, schedule)}
    row["traits"] |= {"gpu": bool(gpu), "one_lane": isa == "scalar"}
    row["traits"] |= {"same_work": schedule != "cells", "in_cells": schedule == "cells"}
    problem, platform, build, settings = (
        row["identity"][part] for part in ("problem", "platform", "build", "settings")
    )
    problem |= {key: context[key] for key in ("scanner", "arithmetic", "seed")}
    problem |= {"events": str(events), "content": context["input"] or "phantom"}
    platform |= {"cpu": context["cpu"], "isa": context["isa"], "gpu": gpu}
    build |= {key: context[key] for key in ("commit", "compiler", "flags")}
    build["label"] = context["host_name"].partition("+")[2]
    settings |= {key: context[key] for key in ("ranks", "force")}
    settings |= {"backend": backend, "device": str(number), "threads": str(threads), "binding": ""}
    settings["vectors"] = "" if gpu else code
    return row | more


def invent(path, rows, **context):
    """Each row holds the other arguments of entry(). The conclusions are about the first GPU."""
    Path(path).parent.mkdir(exist_ok=True)
    context = real_run()["context"] | CONTEXT | context
    entries = [entry(context, *row) for row in rows]
    places = [(e["traits"]["api"], e["identity"]["settings"]["device"]) for e in entries]
    gpu = next((place for place, e in zip(places, entries, strict=True) if e["gpu"]), None)
    for place, e in zip(places, entries, strict=True):
        name = e["traits"]["schedule"] if e["gpu"] else e["identity"]["settings"]["backend"]
        e["in_conclusions"] = name in CONCLUDING and (place == gpu or not e["gpu"])
        e["against"] = {
            base["run_name"]: {"ratio": base["real_time"] / e["real_time"], "low": 0, "high": 0}
            for base in entries
            if base is not e
            and base["events"] == e["events"]
            and base["real_time"]
            and e["real_time"]
        }
    Path(path).write_text(json.dumps({"context": context, "benchmarks": entries}))
    return path


def gpu_rows(gpu, number, factor):
    apis = {"cuda": 1, "sycl": 1.2, "opencl": 1.5, "kokkos": 1.1}
    schedules = {
        "thread": 60,
        "warp": 45,
        "warp-nocache": 70,
        "scanline": 12,
        "tuned": 9,
        "cells": 2,
    }
    more = {"number": number, "joules": 1.5, "cost": 70, "peak_gflops": 19500 / factor}
    return [
        (f"{api}-{schedule}", gpu, ms * slower * factor, more)
        for api, slower in apis.items()
        for schedule, ms in schedules.items()
    ]


def three_machines(folder="."):
    """Two have GPUs, and one of those has two builds, repeats, sweeps and two ranks."""
    rows = [*CPU_ROWS, ("simd-warp", "", 1400)]

    def scaled(factor, some=rows, **more):
        return [(b, g, ms * factor, dict(*rest) | more) for b, g, ms, *rest in some]

    big = {"host_name": "big", "cpu": "Invented 64-core CPU", "compiler": "GNU 12"}
    a100 = gpu_rows("Invented A", 0, 1)
    sweep = [
        row
        for threads, factor in ((1, 2), (4, 0.52), (8, 0.3))
        for row in scaled(factor / 8, rows[3:6], threads=threads, events=10**6)
    ]
    files = {
        "big-1": (scaled(1 / 8) + a100, big),
        "big-2": (scaled(1.04 / 8) + scaled(1.02, a100), big),
        "big-3": (scaled(0.97 / 8) + scaled(0.99, a100), big),
        "big-clang": (scaled(1.2 / 8), big | {"compiler": "Clang 19"}),
        "big-threads": (sweep, big),
        "big-ranks": (scaled(0.55 / 8, rows[3:5]), big | {"ranks": "2"}),
        "amd": (scaled(0.4) + gpu_rows("Invented B", 0, 3)[5:], {"cpu": "Invented EPYC"}),
        "laptop": (scaled(1.5), {"host_name": "laptop", "cpu": "Invented laptop CPU"}),
    }
    return [
        invent(Path(folder, f"{name}.json"), own, **context)
        for name, (own, context) in files.items()
    ]
