"""Results files with invented times, for the report's tests. No row of them was measured."""

import json
from pathlib import Path

SCANNER = "R 130, L 300, pixel 4, sigma_z 10, sigma_dl 40 mm; 65 x 75 pixels"
CONTEXT = {"format": "stripmlem-results 1", "scanner": SCANNER, "arithmetic": "default"}
CONTEXT |= {"input": "", "force": "", "ranks": "1", "threads": "2", "peak_gflops": 100}
CONTEXT |= {"cpu": "Invented CPU", "host_name": "", "version": "invented", "commit": "invented"}
CPU_ROWS = [
    ("omp", "", 14000),
    ("omp-simd", "", 1000),
    ("omp-simd", "", 4900, {"isa": "scalar"}),
    ("simd", "", 900),
    ("simd-cells", "", 120),
    ("opencl-tuned", "", 1100),
]


def entry(backend, gpu, milliseconds, more=()):
    """A time of None is a failure."""
    more = dict(more)
    threads, isa = more.pop("threads", 0 if gpu else 2), more.pop("isa", "")
    name = f"{backend}/{more.pop('events', 10**7)}/device:{more.pop('number', 0)}/threads:{threads}"
    fields = {"run_name": name + f"/isa:{isa}" * bool(isa), "gpu": bool(gpu), "threads": threads}
    fields["label"] = (
        f"{isa or more.pop('code', 'sm_80' if gpu else 'avx2')} | {gpu or 'Invented CPU'}"
    )
    fields |= {"time_unit": "ms", "real_time": milliseconds or 0, "l2_error": 1e-7}
    fields["same_work"] = not backend.endswith("-cells")
    return (
        fields | ({"aggregate_name": "median"} if milliseconds else {"error_occurred": True}) | more
    )


def invent(path, rows, **context):
    """Each row holds the arguments of entry()."""
    Path(path).parent.mkdir(exist_ok=True)
    run = {"context": CONTEXT | context, "benchmarks": [entry(*row) for row in rows]}
    Path(path).write_text(json.dumps(run))
    return path


def gpu_rows(gpu, number, factor):
    apis = {"cuda": 1, "sycl": 1.2, "opencl": 1.5, "kokkos": 1.1}
    schedules = {"thread": 60, "warp": 45, "warp-nocache": 70, "tuned": 9, "cells": 2}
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
