"""Bogoliubov-de Gennes spectra of Bose-Einstein condensates and their mixtures.

The names in `__all__` are the public interface; every submodule is private. They are imported on
first use, so that `import parbdg` starts neither MPI nor PETSc.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import VERSION
from .errors import ConvergenceError, InputError, Interrupted, ParbdgError

if TYPE_CHECKING:
    from .case.case import Case
    from .eigen.matrices import bosp
    from .plots.draw import plot
    from .storage.result import Result, load
    from .study.api import solve

__version__ = VERSION
__all__ = [
    "Case",
    "ConvergenceError",
    "InputError",
    "Interrupted",
    "ParbdgError",
    "Result",
    "bosp",
    "load",
    "plot",
    "solve",
]
_HOMES = {
    "Case": ".case.case",
    "Result": ".storage.result",
    "bosp": ".eigen.matrices",
    "load": ".storage.result",
    "plot": ".plots.draw",
    "solve": ".study.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'parbdg' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
