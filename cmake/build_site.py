"""CMake's build step: put parbdg, and whatever the site's Python lacks, into BUILD/site.

usage: build_site.py BUILD PETSC_VERSION SLEPC_VERSION MPI_LIBRARY
The libraries' locations come in the variables that their bindings' builds read.
"""

import importlib.metadata
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

SOURCE = Path(__file__).parents[1]
BUILD, PETSC, SLEPC, MPI_LIBRARY = Path(sys.argv[1]), *sys.argv[2:5]
SITE, TOOLS, TEST_TOOLS = (BUILD / name for name in ("site", "build-tools", "test-tools"))


def python(
    *arguments: object, path: tuple[Path, ...] = (), **options
) -> subprocess.CompletedProcess:
    folders = [*map(str, (*path, SITE)), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders), "H5PY_ALWAYS_USE_MPI": "1"}
    environment |= options.pop("env", {})
    return subprocess.run(
        [sys.executable, *map(str, arguments)], env=environment, cwd=BUILD, **options
    )


def works(statement: str) -> bool:
    return python("-c", statement, capture_output=True).returncode == 0


def install(target: Path, *arguments: object, **options) -> None:
    python(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--upgrade",
        "--target",
        target,
        *arguments,
        check=True,
        **options,
    )


def install_missing(target: Path, *requirements: object, keep: tuple[str, ...] = ()) -> None:
    """pip's --target overlooks what is installed, so ask it first what is really missing."""
    pins = BUILD / "constraints.txt"
    present = {
        d.name: d.version for d in importlib.metadata.distributions(path=[*sys.path, str(SITE)])
    }
    pins.write_text("".join(f"{name}=={present[name]}\n" for name in keep if name in present))
    report = BUILD / "report.json"
    python(
        *(
            "-m",
            "pip",
            "install",
            "--quiet",
            "--dry-run",
            "--report",
            report,
            "-c",
            pins,
            *requirements,
        ),
        path=(target,),
        env={"PIP_BREAK_SYSTEM_PACKAGES": "1"},  # a dry run breaks nothing
        check=True,
    )
    missing = [each["metadata"] for each in json.loads(report.read_text())["install"]]
    if names := [
        f"{each['name']}=={each['version']}" for each in missing if each["name"] != "parbdg"
    ]:
        install(target, *names)


def build_bindings() -> None:
    series = ".".join(PETSC.split(".")[:2]), ".".join(SLEPC.split(".")[:2])
    lean = {"CFLAGS": os.environ.get("CFLAGS", "") + " -g0"}  # else gcc can need 12 GB
    bindings = {
        "mpi4py": ("from mpi4py import MPI", {}),
        "mpi4py-fft": ("import mpi4py_fft", {}),
        "h5py": (
            "import h5py; assert h5py.get_config().mpi",
            {"CC": os.environ["MPICC"], "HDF5_MPI": "ON"},
        ),
        f"petsc4py=={series[0]}.*": ("from petsc4py import PETSc", lean),
        f"slepc4py=={series[1]}.*": ("from slepc4py import SLEPc", lean),
    }
    for requirement, (statement, environment) in bindings.items():
        name = requirement.partition("=")[0]
        if works(statement):
            print(f"-- {name}: already there", flush=True)
            continue
        print(f"-- {name}: building", flush=True)
        # Before 3.20, the PETSc bindings need the Cython and setuptools of their day.
        is_old = "c4py" in name and int(PETSC.split(".")[1]) < 20
        tools = TOOLS / ("old" if is_old else "new")
        versions = ("cython<3", "setuptools<66") if is_old else ("cython>=3", "setuptools>=77")
        install_missing(tools, *versions, "wheel", "pkgconfig")
        # Without isolation, each is compiled against the NumPy and mpi4py that it will run with.
        install(
            SITE,
            "--no-build-isolation",
            "--no-cache-dir",
            "--no-binary",
            name,
            requirement,
            path=(tools,),
            env=environment,
        )


def require_one_mpi() -> None:
    """Bindings that were already there may belong to another MPI."""
    modules = "import mpi4py.MPI, h5py, petsc4py.PETSc, slepc4py.SLEPc"
    maps = python(
        "-c",
        f"{modules}; print(open('/proc/self/maps').read())",
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    loaded = {
        word
        for word in maps.stdout.split()
        if Path(word).name.startswith(("libmpi.so", "libmpich.so"))
    }
    if len(loaded | {MPI_LIBRARY} - {""}) > 1:
        sys.exit(f"The Python bindings load {sorted(loaded)}, but the site's MPI is {MPI_LIBRARY}.")


if __name__ == "__main__":
    SITE.mkdir(exist_ok=True)
    stack = ("numpy", "scipy", "mpi4py")
    install_missing(SITE, "numpy", "scipy", keep=stack)
    build_bindings()
    require_one_mpi()
    copy = BUILD / "source"  # pip builds in place, and the checkout may be read-only
    shutil.copytree(SOURCE / "parbdg", copy / "parbdg", dirs_exist_ok=True)
    for name in ("setup.cfg", "pyproject.toml", "README.md"):
        shutil.copy(SOURCE / name, copy)
    install_missing(SITE, f"{copy}[plot]", keep=stack)
    install(SITE, copy)
    install_missing(TEST_TOOLS, "pytest", "hypothesis", keep=stack)
