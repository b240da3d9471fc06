"""The build on machines that are not this one, with mocks of their tools."""

import os
import shutil
from pathlib import Path

import pytest
from conftest import ROOT, run

PARTS = ("CUDA", "HIP", "SYCL", "OPENCL", "KOKKOS", "MPI", "TESTS")
BASIC_TOOLS = "bash cat dirname getconf grep head id mkdir rm sed tr uname"


def configure(part, *options, **variables):
    switches = [f"-DSTRIPMLEM_{other}={other == part:d}" for other in PARTS]
    command = ["cmake", "-G", "Unix Makefiles", "-S", ROOT, "-B", "build", *switches, *options]
    return run(*command, env=os.environ | variables).stdout


def mock(name, script):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(f"#!/bin/sh\n{script}\n")
    Path(name).chmod(0o755)


def test_a_gpu_that_hipcc_does_not_know_leaves_the_rest_to_build():
    mock("rocm/bin/hipcc", 'case "$*" in *gfx1100*) exit 1;; esac')
    mock("rocm/bin/rocm_agent_enumerator", "echo gfx000 $GPUS")
    mock("rocm/lib/libamdhip64.so", "")
    rocm = str(Path("rocm").resolve())
    assert "cannot compile for gfx1100" in configure("HIP", ROCM_PATH=rocm, GPUS="gfx1100 gfx1030")
    recipe = Path("build/backends/CMakeFiles/stripmlem_hip.dir/build.make").read_text()
    assert "--offload-arch=gfx1030" in recipe and "gfx1100" not in recipe
    log = configure("HIP", ROCM_PATH=rocm, GPUS="gfx1100")
    assert "Without the hip back ends: this hipcc cannot compile for gfx1100" in log


@pytest.mark.long
def test_a_jetson_gets_ptx_and_cudaarchs_works_in_an_old_build_folder():
    if not shutil.which("nvcc"):
        pytest.skip("no nvcc")
    flags = Path("build/backends/CMakeFiles/stripmlem_cuda.dir/flags.make")
    configure("CUDA", "-UCMAKE_CUDA_ARCHITECTURES")
    assert any(f"code=[compute_{oldest}," in flags.read_text() for oldest in (50, 75))
    configure("CUDA", CUDAARCHS="87")
    assert "sm_87" in flags.read_text() and "sm_90" not in flags.read_text()


def test_an_old_highway_is_replaced_by_debians():
    if not shutil.which("dpkg-deb"):
        pytest.skip("not Debian or Ubuntu")
    shutil.copytree(ROOT / "scripts", "scripts")
    mock("package/usr/include/hwy/highway.h", "")
    mock("package/DEBIAN/control", "")
    fields = "Package: libhwy-dev\nVersion: 1.0\nArchitecture: all\nMaintainer: -\nDescription: -\n"
    Path("package/DEBIAN/control").write_text(fields)
    run("dpkg-deb", "--build", "package", "mock.deb")
    mock("bin/apt-cache", 'echo "  Candidate: $HIGHWAY"')
    deb = Path("mock.deb").resolve()
    mock(
        "bin/apt-get",
        f'case "$*" in *libhwy1/bookworm*) cp {deb} libhwy.deb;;'
        f" *keyring) cp {deb} debian-archive-keyring.deb;; esac",
    )
    script = 'set -euo pipefail; . scripts/setup.sh; provide_highway; echo "${CMAKE_PREFIX_PATH:-}"'
    environment = os.environ | {"PATH": f"{Path('bin').resolve()}:{os.environ['PATH']}"}
    run("bash", "-c", script, env=environment | {"HIGHWAY": "1.0.3-3"})
    assert not Path("build").exists()
    prefixes = run("bash", "-c", script, env=environment | {"HIGHWAY": "0.16.0-2"}).stdout
    assert Path(prefixes.strip().split(":")[0], "include/hwy/highway.h").exists()


def without_apt(**tools):
    """A copy of the scripts, and an environment whose PATH has only basic programs and `tools`."""
    shutil.copytree(ROOT / "scripts", "scripts")
    shutil.copy(ROOT / "environment.yml", ".")
    for name, script in tools.items():
        mock(f"bin/{name}", script)
    for name in BASIC_TOOLS.split():
        Path("bin").mkdir(exist_ok=True)
        os.symlink(shutil.which(name), f"bin/{name}")
    return {"PATH": str(Path("bin").resolve())}


@pytest.mark.parametrize(
    ("tools", "command"),
    [
        ({}, "micro.mamba.pm"),
        ({"dnf": "", "sudo": ""}, "sudo dnf install gcc-c++"),
        ({"brew": "", "cmake": "exit 1"}, "brew install cmake"),
    ],
)
def test_without_apt_or_conda_the_script_stops_with_one_command(tools, command):
    assert command in run("scripts/bench.sh", env=without_apt(**tools), status=2).stderr


@pytest.mark.skipif(os.uname().sysname != "Linux", reason="the environment is for Linux")
def test_without_apt_conda_provides_the_packages_and_a_compiler_that_cuda_accepts():
    conda = 'mkdir -p "$4"; echo "$@" >>conda.txt'
    environment = without_apt(mamba=conda, cmake='echo "$@" >>cmake.txt', nvcc="")
    mock("include/crt/host_config.h", "#if __GNUC__ > 12")
    for _ in range(2):
        run("scripts/build.sh", env=environment)
    (line,) = Path("conda.txt").read_text().splitlines()
    assert line.startswith("create ") and " libhwy " in line and line.endswith("<13")
    assert "conda/bin/g++" in Path("cmake.txt").read_text()
    assert f"--parallel {os.cpu_count()} " in Path("cmake.txt").read_text()
