"""Which parts of a model go together. docs/limits.md lists what is refused."""

import numpy as np

from .entries import uneven_grid
from .model import Model
from .problem import Problem
from .schema import ExperimentKeys, ModelKeys, SectorKeys
from .values import KeyProblem

_HIGHEST_M = 200
ONLY_ROUND = "a disc holds only a gas that is round about z"
SOFT = "For any other, leave x and y open, and give a steep potential such as 50*(r/4)^20"


def check_interaction(keys: ModelKeys | ExperimentKeys, section: str, usual: str) -> None:
    """`usual` is the key that `spinor` stands in for."""
    has_usual = getattr(keys, usual) is not None
    if has_usual and keys.spinor:
        raise KeyProblem(f"{section}.{usual}", "a spinor has its own interaction; remove it")
    if not (has_usual or keys.spinor or keys.nonlinearity or keys.kernel):
        raise KeyProblem(f"{section}.{usual}", "is missing; add it")
    for name in ("lhy", "fractions") if keys.spinor else ():
        if getattr(keys, name, None):
            raise KeyProblem(f"{section}.{name}", "cannot be combined with a spinor; remove it")


def check_sector(sector: SectorKeys, dimension: int) -> None:
    if sector.parity and len(sector.parity) != dimension:
        wanted = f"needs an entry for each of the {dimension} axes: 1, -1 or null"
        raise KeyProblem("solver.sector.parity", wanted)
    if max(sector.m or [0]) > _HIGHEST_M:
        why = "every lower m must be checked for stability"
        raise KeyProblem("solver.sector.m", f"can be at most {_HIGHEST_M}, since {why}")
    # The parities in x and y of cos mθ, and of sin mθ.
    patterns = [((-1) ** m * y, y) for m in sector.m or () for y in ((1, -1) if m else (1,))]
    if patterns and not any(map(sector.allows, patterns)):
        why = "the parities in x and y are equal for even m, unlike for odd m, and 1 for m = 0"
        raise KeyProblem("solver.sector", f"holds no mode: {why}")


def check_drives(model: Model, section: str) -> None:
    for name in ("rabi", "detuning", "spin_orbit"):
        if getattr(model, name):
            require_two_components(model, f"{section}.{name}")


def require_two_components(model: Model, key: str) -> None:
    if model.components != 2:
        raise KeyProblem(key, f"needs two components, not {model.components}; remove it")


def check_model(model: Model, section: str) -> None:
    """Raises KeyProblem for the first combination that cannot be solved."""
    if model.spinor and len(set(model.masses)) > 1:
        raise KeyProblem(f"{section}.spinor", "its components are one atom; give one mass")
    if model.state and any(model.state.winding) and model.dimension < 2:
        raise KeyProblem(
            "state.winding",
            "needs the axes x and y; around a 1D ring, use an imprint. For a plane, give a list "
            "of two, such as grid.boundary: [open, open]",
        )
    if model.rotation:
        _check_rotation(model, f"{section}.rotation")
    if model.dipolar and model.components > 1:
        key, strength = f"{section}.dipolar", model.dipolar.strength
        if min(strength) < 0:
            raise KeyProblem(key, "a negative strength needs one component")
        if model.spinor and len(set(strength)) > 1:
            raise KeyProblem(key, "a spinor has one strength, that of the fully polarised gas")
    if model.spinor and model.nonlinearity and not model.nonlinearity.is_of_total:
        raise KeyProblem(f"{section}.nonlinearity", "in a spinor, it may use only the total n")
    if model.spinor and model.dipolar and model.coupling:
        raise KeyProblem(f"{section}.coupling", "cannot be combined with a spinor's dipoles")
    _check_walls(model, section)
    for a in model.uniform:
        _check_uniform(model, a)
    if model.relaxes_cell:
        _check_cell(model)


def check_disc(problem: Problem) -> None:
    model, keys = problem.model, problem.keys
    for name in ("half_width", "points"):
        if len(set((getattr(problem, name) or ())[:2])) > 1:
            raise KeyProblem(f"grid.{name}", "a disc has the same in x and in y")
    if keys.solver.symmetry is not True:
        raise KeyProblem("solver.symmetry", "a disc is solved on a radial axis; remove this key")
    if keys.state and keys.state.event:
        raise KeyProblem("state.event", "branches cannot be followed in a disc")
    if model.rotation and not model.state:
        why = "vortices that enter need not leave it so; state.winding gives a round state"
        raise KeyProblem("grid.boundary", f"{ONLY_ROUND}, but in a rotating frame {why}. {SOFT}")


def _check_walls(model: Model, section: str) -> None:
    if [a for a, kind in enumerate(model.boundary) if kind == "disc"] not in ([], [0, 1]):
        raise KeyProblem("grid.boundary", "a disc takes x and y, as in [disc, disc, wall]")
    flows = [(entry.axis, entry.term) for entry in model.one_body if entry.axis is not None]
    for a, name in flows + [(0, "rotation"), (1, "rotation")] * bool(model.rotation):
        if model.boundary[a] == "neumann":
            why = f"its p{'xyz'[a]} would carry atoms through an end that has no slope"
            raise KeyProblem(f"{section}.{name}", f"{why}; take `wall` in place of `neumann`")


def _check_uniform(model: Model, a: int) -> None:
    imprints = model.state.imprint if model.state else ()
    x = uneven_grid(model.dimension, 9)
    winds = a < 2 and model.state is not None and any(model.state.winding)
    varies = winds or any(trap[a] for trap in model.trap)
    varies = varies or any(profile.varies[a] for profile in model.profiles)
    for function in filter(None, (*model.potentials, *imprints)):
        values = np.zeros(1) if function.tabulated else np.nan_to_num(function(*x))
        varies = varies or bool(values.ndim == len(x) and np.diff(values, axis=a).any())
    if varies:
        raise KeyProblem(
            "grid.boundary",
            f"{'xyz'[a]} is uniform, but the trap, a formula or the imprint varies along it",
        )


def _check_cell(model: Model) -> None:
    if not model.cell_axes:
        raise KeyProblem("grid.cell", "only a periodic axis has a length to relax")
    if model.density is None:
        raise KeyProblem("grid.cell", "a cell relaxes at a fixed mean density; give `density`")
    x = uneven_grid(model.dimension, 9)
    for a in model.cell_axes:
        potentials = (p.tabulated or np.diff(p(*x), axis=a).any() for p in model.extra_potentials)
        is_fixed = any(potentials) or any(profile.varies[a] for profile in model.profiles)
        if is_fixed or any(trap[a] for trap in model.trap):
            raise KeyProblem("grid.cell", f"a potential along {'xyz'[a]} fixes the cell's length")


def _check_rotation(model: Model, key: str) -> None:
    if model.dimension < 2 or any(model.periodic[:2]):
        raise KeyProblem(key, "needs the axes x and y, both confined")
    open_axes = [a for a in (0, 1) if model.kinds[a].is_open]
    weakest = min((trap[a] for trap in model.trap for a in open_axes), default=np.inf)
    if abs(model.rotation) >= weakest and not (model.extra_potentials or model.coupling):
        raise KeyProblem(
            key,
            f"is {abs(model.rotation):g} against the trap's {weakest:g}, in the model's units, so "
            "the gas would fly apart; rotate more slowly, or add a steeper potential",
        )
