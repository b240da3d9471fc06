"""The OpenCL and HIP kernels, compiled for AMD's and Intel's GPUs without one."""

import os
import re
import shutil
from pathlib import Path

import pytest
from conftest import BUILD, ROOT, run

SHARED = """common/kernel/types common/kernel/elementary common/kernel/pixel common/kernel/span
    common/kernel/series common/kernel/event backends/gpu/warp backends/gpu/scanline
    backends/gpu/tuned backends/plans/cells/rules backends/gpu/cells"""
BITCODE = next(Path("/usr/lib").glob("*/amdgcn/bitcode"), None)
# It must be as new as the one that made the device libraries.
CLANG = max(Path("/usr/bin").glob("clang-[0-9][0-9]"), default=None)
KERNELS = [
    ("thread", 128, 0),
    ("warp", 128, 0),
    ("scanline", 256, 0),
    ("tuned", 256, 0),
    ("tuned", 64, 1),
    ("cells", 256, 0),
]
# More live values than a work-item has registers, which shows that a spill would be seen.
SPILLER = """__kernel void project(__global volatile float* p) {
  float x[280];
  _Pragma("unroll") for (int i = 0; i < 280; ++i) x[i] = p[get_global_id(0) + i];
  _Pragma("unroll") for (int i = 0; i < 280; ++i) p[get_global_id(0) + i] = x[279 - i];
}"""


def write_kernel(name, size, bitwise, lanes):
    """Writes kernel.cl as the back end assembles it, and returns its options."""
    opencl = ROOT / "backends/opencl"
    files = [
        opencl / "dialect.cl",
        *(ROOT / f"{part}.h" for part in SHARED.split()),
    ]
    files += [opencl / "arguments.cl", opencl / f"{name}.cl"]
    Path("kernel.cl").write_text("".join(path.read_text() for path in files))
    macros = {"BITWISE": bitwise, "GROUP_SIZE": size, "TILE_LANES": lanes, "TILE_SLOTS": 26}
    macros |= {"TILE_WORDS": 8192, "INT64_ATOMICS": 1, "IMAGES": 1, "SUBGROUPS": 1, "HAS_FMA": 1}
    macros |= {"NATIVE_MATH": 1, "SCAN_VARIANT": 0}
    macros["HEADER"] = "CellTask" if name == "cells" else "Hull"
    return ["-cl-denorms-are-zero", *(f"-DSM_{key}={value}" for key, value in macros.items())]


def amd_spills(gpu, options):
    target = ["-target", "amdgcn-amd-amdhsa", f"-mcpu={gpu}", f"--rocm-device-lib-path={BITCODE}"]
    code = run(CLANG, "-cl-std=CL2.0", "-O3", *target, *options, "-S", "kernel.cl", "-o-").stdout
    counts = re.findall(r"\.(?:[sv]gpr_spill_count|private_segment_fixed_size): +(\d+)", code)
    assert len(counts) >= 3
    return any(map(int, counts))


def intel_spills(gpu, options):
    words = " ".join(["-cl-std=CL1.2", *options])
    done = run("ocloc", "compile", "-file", "kernel.cl", "-device", gpu, "-options", words)
    assert "Build succeeded" in done.stdout
    return "spill" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("spills", "gpu", "lanes"),
    [
        (amd_spills, "gfx90a", 64),
        (amd_spills, "gfx1030", 32),
        (intel_spills, "dg2", 32),
        (intel_spills, "tgllp", 32),
    ],
)
def test_no_kernel_spills(spills, gpu, lanes):
    if not (BITCODE and CLANG if spills is amd_spills else shutil.which("ocloc")):
        pytest.skip("install clang, rocm-device-libs and intel-opencl-icd")
    for name, size, bitwise in KERNELS:
        assert not spills(gpu, write_kernel(name, size, bitwise, lanes)), name
    Path("kernel.cl").write_text(SPILLER)
    assert spills(gpu, [])


def hip_compiler(gpu):
    """Debian 12's hipcc is too old for the newer GPUs, which need STRIPMLEM_ROCM_LIBRARIES."""
    if gpu in ("gfx90a", "gfx1030"):
        return shutil.which("hipcc") and ["hipcc"]
    libraries = os.environ.get("STRIPMLEM_ROCM_LIBRARIES")
    return libraries and ["clang++-19", "--rocm-path=/usr", f"--rocm-device-lib-path={libraries}"]


@pytest.mark.parametrize("gpu", ["gfx90a", "gfx1030", "gfx942", "gfx1100", "gfx1201"])
def test_no_hip_kernel_spills_and_each_lane_runs_the_probe(gpu):
    if not (compiler := hip_compiler(gpu)):
        pytest.skip("no HIP compiler for this GPU")
    flags = re.findall(
        r" (-std=\S+|-O\d|-f[a-z][\w=-]+)", (ROOT / "backends/hip/backend.cmake").read_text()
    )
    flags += [f"--offload-arch={gpu}", f'-DSM_HIP_ARCHITECTURES="{gpu}"', f"-I{ROOT}"]
    run(
        *compiler,
        "-x",
        "hip",
        *flags,
        "--cuda-device-only",
        "-S",
        ROOT / "backends/hip/hip.cpp",
        "-o",
        "hip.s",
    )
    code = Path("hip.s").read_text()
    assert all(f"{name}_kernel" in code for name in ("thread", "warp", "tuned", "cells"))
    assert "s_swappc" not in code, "a function is called, which the device's libraries may lack"
    counts = re.findall(r"\.(?:[sv]gpr_spill_count|private_segment_fixed_size): +(\d+)", code)
    assert len(counts) >= 12 and not any(map(int, counts))
    probe = re.search(r"(?ms)^\w*probe_kernel\w*:.*?s_endpgm", code)[0]
    assert "s_fma" not in probe and len(re.findall(r"v_(?:dual_|pk_)?fma", probe)) >= 128


def test_each_lane_runs_the_probe_on_intel(monkeypatch):
    if not shutil.which("ocloc"):
        pytest.skip("install intel-opencl-icd")
    options = write_kernel("thread", 128, 0, 32)
    probe = [ROOT / "backends/gpu/probe.h", ROOT / "backends/opencl/probe.cl"]
    shared = Path("kernel.cl").read_text().split("// What the GPU kernels have in common")[0]
    Path("kernel.cl").write_text(shared + "".join(path.read_text() for path in probe))
    monkeypatch.setenv("IGC_ShaderDumpEnable", "1")
    monkeypatch.setenv("IGC_DumpToCurrentDir", "1")
    intel_spills("tgllp", options)
    code = "".join(path.read_text() for path in Path().glob("*.asm"))
    widths = [int(width) for width in re.findall(r"mad \((\d+)\|", code)]
    assert len(widths) >= 16 and min(widths) >= 8


def test_each_lane_runs_the_probe_on_nvidia():
    library = BUILD / "backends/libstripmlem_cuda.a"
    if not (library.exists() and shutil.which("cuobjdump") and shutil.which("nvdisasm")):
        pytest.skip("no CUDA back end, cuobjdump or nvdisasm")
    name = re.search(r"_Z\w*probe_kernel\w*", run("cuobjdump", "-res-usage", library).stdout)[0]
    kernels = run("cuobjdump", "-sass", "-fun", name, library).stdout.split("Function :")[1:]
    assert kernels and all(code.count(" FFMA") >= 256 and "UFFMA" not in code for code in kernels)


def test_no_kernel_takes_a_long_for_64_bits():
    kernels = [*ROOT.glob("backends/*/*.h"), *ROOT.glob("common/kernel/*.h")]
    assert len(kernels) > 10 and not [path for path in kernels if "(long)" in path.read_text()]
    if CLANG:
        Path("a.cpp").write_text(
            '#include "common/kernel/types.h"\nstatic_assert(sizeof(stripmlem::I64) == 8, "");'
        )
        run(CLANG, "--target=i686-linux-gnu", "-fsyntax-only", "-I", ROOT, "a.cpp")
