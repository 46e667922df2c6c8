"""A solution's fields as the distributed datasets of a result file."""

from collections.abc import Iterator

import numpy as np

from .._types import Array
from ..physics.symmetries import free_magnons
from ..search.solution import Solution
from ..spaces.space import Space
from ..spaces.unfolding import whole_grid_pieces
from ..storage.writer import Piece

Shapes = dict[str, tuple[int, ...]]
_Entry = tuple[str, tuple[int, ...], Space, Array]  # a dataset, an index in it, and a field


def field_datasets(
    solution: Solution, amplitudes: bool
) -> tuple[Shapes, frozenset[str], Iterator[Piece]]:
    """Collective. Their shapes, those that are complex, and this rank's parts of them."""
    state, spectrum, stability = solution.state, solution.spectrum, solution.stability
    context, normals = solution.context, state.condensate.normals(state.chi)
    counts = {"zero_modes/phi": len(normals)}
    if context.team.across.allreduce(solution.phi_hat is not None):
        counts["zero_modes/phi_hat"] = len(normals)
    magnons = free_magnons(state)
    if count := len(spectrum.zero_modes) + context.team.comm.bcast(len(magnons)):
        counts["symmetry_modes/f"] = count
    lists = {"": len(spectrum.modes)}
    if stability:
        lists |= {"anomalous/": len(stability.anomalous), "unstable/": len(stability.unstable)}
    counts |= {group + name: count for group, count in lists.items() for name in "uv" if amplitudes}
    field = (context.energy.species, *context.plan.grid.points)
    shapes: Shapes = {"ground_state/phi": field} | {name: (n, *field) for name, n in counts.items()}
    is_complex = frozenset(name for name in shapes if not state.is_real or "unstable" in name)
    pieces: Iterator[Piece] = (
        (name, (*index, j, *place), _as_written(name, values, name in is_complex))
        for name, index, space, vector in _entries(solution, normals, magnons, amplitudes)
        for j, component in enumerate(vector.reshape(-1, *space.local_shape))
        for place, values in whole_grid_pieces(space, component, j)
    )
    return shapes, is_complex, pieces


def _as_written(name: str, values: Array, is_complex: bool) -> Array:
    """The solver holds v*, which winds as the state does."""
    if not is_complex:
        return values.real
    return values.conj() if name.endswith("v") else values


def _entries(
    solution: Solution, normals: Array, magnons: Array, amplitudes: bool
) -> Iterator[_Entry]:
    """One field at a time, to be unfolded one component at a time."""
    state, spectrum, stability = solution.state, solution.spectrum, solution.stability
    even, energy = state.space, solution.context.energy
    values = energy.as_values
    # The null vectors are the components themselves; an empty one is given with norm 1.
    scales = np.resize(
        [np.sqrt(fraction or 1) for fraction in energy.constraints.fractions], len(normals)
    )
    if solution.context.team.index == 0:
        yield "ground_state/phi", (), even, values(state.phi)
        for k, vector in enumerate(normals):
            yield "zero_modes/phi", (k,), even, scales[k] * values(vector)
        for index, vector in enumerate(magnons, len(spectrum.zero_modes)):
            yield "symmetry_modes/f", (index,), even, values(vector)
    for k, vector in enumerate([] if solution.phi_hat is None else solution.phi_hat):
        yield "zero_modes/phi_hat", (k,), even, scales[k] * vector
    lists: list[tuple[str, list, dict]] = [("", spectrum.modes, spectrum.vectors)]
    if stability:
        lists += [("anomalous/", stability.anomalous, stability.vectors)]
        lists += [("unstable/", stability.unstable, stability.vectors)]
    for group, modes, vectors in lists if amplitudes else []:
        for index, mode in enumerate(modes):
            if held := vectors.get(mode.parities):
                f, g, space = held.f[mode.row], held.g[mode.row], even.with_parities(mode.parities)
                yield f"{group}u", (index,), space, values(f + g)
                yield f"{group}v", (index,), space, values(f - g)
    for index, (_, parities, row) in enumerate(spectrum.zero_modes):
        if zero := spectrum.zero_vectors.get(parities):
            space = even.with_parities(parities)
            yield "symmetry_modes/f", (index,), space, values(zero.directions[row])
