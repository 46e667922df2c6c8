"""Find the compiled stack of this interpreter, and make a virtual environment that sees it.

stack.py missing      print what is lacking; exit 1 if anything is
stack.py venv FOLDER  make the environment, with constraints that keep pip off the stack
"""

import importlib.metadata
import importlib.util
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

STACK = ["numpy", "scipy", "mpi4py", "mpi4py_fft", "h5py", "petsc4py", "slepc4py"]


def make_environment(folder: Path) -> None:
    # An interpreter that has pip lends it, so Debian's separate python3-venv is not needed.
    lacks_pip = sys.prefix != sys.base_prefix or not importlib.util.find_spec("pip")
    # What another interpreter left there would not load.
    own = folder / "bin/python"
    clear = (folder / "pyvenv.cfg").exists() and own.resolve() != Path(sys.executable).resolve()
    venv.create(folder, system_site_packages=True, clear=clear, symlinks=True, with_pip=lacks_pip)
    site = subprocess.check_output(
        [own, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))"],
        text=True,
    ).strip()
    specs = [importlib.util.find_spec(name) for name in STACK]
    homes = dict.fromkeys(str(Path(spec.origin).parents[1]) for spec in specs if spec)
    if sys.prefix != sys.base_prefix:
        homes[sysconfig.get_path("purelib")] = None
    Path(site, "parbdg-stack.pth").write_text("".join(f"{home}\n" for home in homes))
    # Another NumPy or mpi4py would break every extension that was compiled against these.
    pinned = [name for name in ("numpy", "scipy", "mpi4py") if importlib.util.find_spec(name)]
    pins = "".join(f"{name}=={importlib.metadata.version(name)}\n" for name in pinned)
    (folder / "constraints.txt").write_text(pins)


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1]))
    from parbdg.parallel.petsc import find_debian_bindings

    find_debian_bindings()
    if sys.argv[1] == "venv":
        make_environment(Path(sys.argv[2]))
    else:
        missing = [name for name in STACK if not importlib.util.find_spec(name)]
        print(*missing)
        sys.exit(bool(missing))
