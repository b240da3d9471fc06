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
