"""Which parts of a model go together. docs/limits.md lists what is refused."""

from .model import Model
from .schema import ExperimentKeys, KeyProblem, ModelKeys


def check_interaction(keys: ModelKeys | ExperimentKeys, section: str, usual: str) -> None:
    """`usual` is the key that `spinor` stands in for."""
    if (getattr(keys, usual) is None) == (keys.spinor is None):
        problem = (
            "a spinor has its own interaction; remove it" if keys.spinor else "is missing; add it"
        )
        raise KeyProblem(f"{section}.{usual}", problem)
    for name in ("dipolar", "lhy", "fractions") if keys.spinor else ():
        if getattr(keys, name, None):
            raise KeyProblem(f"{section}.{name}", "cannot be combined with a spinor; remove it")
    if keys.spinor and not abs(keys.spinor.magnetisation) < 1:
        raise KeyProblem(
            f"{section}.spinor.magnetisation",
            "must lie between -1 and 1; a gas that is wholly in m = ±1 is one component",
        )


def check_model(model: Model, section: str) -> None:
    for name in ("rabi", "detuning", "spin_orbit"):
        if getattr(model, name) and model.components != 2:
            problem = f"needs two components, not {model.components}; remove it"
            raise KeyProblem(f"{section}.{name}", problem)
    if model.spinor and len(set(model.masses)) > 1:
        raise KeyProblem(f"{section}.spinor", "its three components are one atom; give one mass")
    if model.state and any(model.state.winding) and model.dimension < 2:
        raise KeyProblem(
            "state.winding", "needs the axes x and y; around a 1D ring, use an imprint"
        )
    if model.rotation:
        _check_rotation(model, f"{section}.rotation")


def _check_rotation(model: Model, key: str) -> None:
    if model.dimension < 2 or any(model.periodic[:2]):
        raise KeyProblem(key, "needs the axes x and y, both open and confined")
    weakest = min(gamma for trap in model.trap for gamma in trap[:2])
    if abs(model.rotation) >= weakest and not model.extra_potentials:
        raise KeyProblem(
            key,
            f"is {abs(model.rotation):g} against the trap's {weakest:g}, in the model's units, so "
            "the gas would fly apart; rotate more slowly, or add a steeper potential",
        )
