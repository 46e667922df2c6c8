"""What fixes the atom numbers: fractions, a density, or chemical potentials.

Each has an entry per group of components that exchange atoms.
"""

from dataclasses import replace

from .dimensions import Dimension
from .formula import Scope
from .model import Model
from .quantities import ENERGY, Kind, in_model_units
from .schema import ModelKeys
from .shapes import spread
from .values import KeyProblem


def with_ensemble(
    model: Model, given: ModelKeys, section: str, scope: Scope, own: list[Scope]
) -> Model:
    """`own` has each component's scope."""
    conserved = len(set(model.groups))
    is_one_of_several = conserved == 1 < model.components
    scopes = [own[model.groups.index(n)] for n in range(conserved)] if conserved > 1 else [scope]
    if given.chemical_potential is not None:
        key = f"{section}.chemical_potential"
        if given.density is not None or given.fractions is not None:
            raise KeyProblem(key, "sets the atom numbers itself; remove `density` and `fractions`")
        listed = spread(given.chemical_potential, conserved, key, "component that is conserved")
        mu = tuple(in_model_units(value, ENERGY, its, key) for value, its in zip(listed, scopes))
        fractions = None if is_one_of_several else (1 / conserved,) * conserved
        return replace(model, chemical_potential=mu, fractions=fractions)
    if given.density is not None:
        key = f"{section}.density"
        axes = len(model.periodic_axes(needed_by=key))
        listed = given.density if isinstance(given.density, tuple) else (given.density,)
        example = f"a density such as `2500 /um^{axes}`".replace("^1", "")
        kind = Kind(Dimension(length=-axes), example)
        scopes = scopes if len(listed) == len(scopes) else [scope] * len(listed)
        values = [in_model_units(n, kind, its, key) for n, its in zip(listed, scopes)]
        if min(values) < 0 or not sum(values):
            raise KeyProblem(key, "must be positive")
        if len(values) > 1 or (conserved > 1 and scope.laboratory):
            if len(values) != conserved or given.fractions:
                raise KeyProblem(
                    key, f"give one per conserved component, {conserved}, and no fractions"
                )
            given = given.model_copy(update={"fractions": tuple(n / sum(values) for n in values)})
        model = replace(model, density=sum(values))
    return replace(model, fractions=_fractions(given, model, section))


def _fractions(given: ModelKeys, model: Model, section: str) -> tuple[float, ...] | None:
    count, fractions = len(set(model.groups)), given.fractions
    key = "model.fractions" if section == "model" else "experiment.atoms"
    if count == 1 < model.components:
        if fractions is not None and not given.spinor:
            why = "the coupling joins all components, so"
            why = "with a junction (rabi ≠ 0)" if model.rabi else why
            remedy = "remove it" if section == "model" else "give their total"
            raise KeyProblem(key, f"{why} the populations are free; {remedy}")
        return None
    what = "component" if count == model.components else "group of joined components"
    if fractions is None and count > 1:
        if count < model.components:
            raise KeyProblem(key, f"needs an entry for each {what}: {count}")
        raise KeyProblem(key, f"without a junction, give each of the {count} components' share")
    fractions = spread(1.0 if fractions is None else fractions, count, key, what)
    if abs((total := sum(fractions)) - 1) > 1e-9:
        raise KeyProblem(key, f"must sum to 1, but sum to {total:.12g}")
    return tuple(fraction / total for fraction in fractions)
