"""Whether an excited state is the one that was asked for: by its windings and its nodes alone.

A flow bends the phase, and vortices and nodes find their own places, so neither is compared.
"""

from itertools import combinations

import numpy as np

from .._types import Array
from ..case.model import Model
from ..observables.vortices import find_vortices, realness
from ..physics.complex_fields import as_complex
from ..spaces.space import Space

_EMPTY = 1e-10  # of the largest density
_WEAK_LINK = 1e-8  # of the largest density; a current does not pass less
_LOBE = 1e-3  # of a component's atoms; a smaller region of one sign is noise
_NEARLY_REAL, _SAME_SHAPE = 0.8, 0.75  # of `realness`, and of an overlap
# Shares of the peak density at which the gas ends. A vortex at the edge may count or not.
_SURELY_INSIDE, _INSIDE, _PERHAPS_INSIDE = 0.1, 0.03, 0.003

Rings = list[list[float | None]]  # per plane and axis: its twist in turns, if it is periodic


def difference(
    space: Space, chi: Array, wanted: Array, model: Model, is_whole: bool = False
) -> str:
    """Collective. What χ has in place of the pattern of `wanted`, in words; or "" if it has that.

    Both states are complex, (2 · species, *local_shape). If `wanted` `is_whole`, its shape is
    meant too, and a state of that shape may have further nodes in its tails, as in a lattice.
    """
    cuts, old, new = _cuts(space, wanted, chi)
    twist = model.twist or (0.0,) * model.dimension
    turns = [k * axis.half_width / np.pi for k, axis in zip(twist, space.axes)]
    rings = [[turns[a] if model.periodic[a] else None for a in axes] for axes in cuts]
    for n, axes in enumerate(cuts) if any(twist) else ():  # a node shows in the whole wave function
        phase = np.exp(1j * sum(np.ix_(*(twist[a] * space.axes[a].whole.x for a in axes))))
        for planes in (*old, *new):
            planes[n] = planes[n] * phase
    carried = {entry.axis for entry in model.one_body} - set(np.flatnonzero(model.periodic))
    for planes in (*old, *new):
        for n, axes in enumerate(cuts):
            planes[n] = _at_rest(planes[n], [i for i, a in enumerate(axes) if a in carried])
    largest = max(np.abs(plane).max() for planes in new for plane in planes)
    is_kept, lost, changed = False, [], []
    for j, (before, after) in enumerate(zip(old, new)):
        where = f" in component {j + 1}" if len(new) > 1 else ""
        instead = f"{where}, in place of {_in_words(before, rings)}"
        if max(np.abs(plane).max() for plane in after) ** 2 < _EMPTY * largest**2:
            lost += [f"no atoms{instead}"] * _is_patterned(before, rings)
        elif _is_alike(before, after, rings) or (is_whole and _has_only_tails(before, after)):
            is_kept |= _is_patterned(before, rings)
        else:
            changed.append(_in_words(after, rings) + instead)
    return "; and ".join(changed or ([] if is_kept else lost))


def _at_rest(plane: Array, axes: list[int]) -> Array:
    """Without its mean wave number along these axes, which would hide its nodes."""
    for a in axes:
        lines = np.moveaxis(plane, a, -1)
        step = np.angle(np.vdot(lines[..., :-1], lines[..., 1:]))
        plane = np.moveaxis(lines * np.exp(-1j * step * np.arange(lines.shape[-1])), -1, a)
    return plane


def count_peaks(space: Space, chi: Array, wanted: Array) -> tuple[int, int]:
    """Collective. Of the total density of `wanted`, and of χ, in the plane that has most."""
    _, *states = _cuts(space, wanted, chi)
    totals = ([np.linalg.norm(planes, axis=0) for planes in zip(*state)] for state in states)
    old, new = (max(_dense_regions(plane, 0.6) for plane in planes) for planes in totals)
    return old, new


def _in_words(planes: list[Array], rings: Rings) -> str:
    up, down = max((_vortices(plane, _INSIDE) for plane in planes), key=sum)
    charges = [f"{charge:+.0f}" for charge in (up, -down) if charge]
    parts = [f"vortices of total charge {' and '.join(charges)}"] if charges else []
    if turns := max(_windings(planes, planes, rings), key=abs, default=0):
        parts.append(f"a winding of {turns} around a periodic axis")
    if not parts and min(map(realness, planes)) > _NEARLY_REAL and _domains(planes) > 1:
        parts.append(f"{_domains(planes)} lobes between nodes")
    return " and ".join(parts) or "no vortex and no node"


def _has_only_tails(old: list[Array], new: list[Array]) -> bool:
    """Whether a real state is like the old one, but for lobes that it has gained."""
    is_real = min(map(realness, [*old, *new])) > 1 - 1e-8
    before, after = (np.concatenate([plane.ravel() for plane in planes]) for planes in (old, new))
    overlap = abs(np.vdot(before, after))
    is_near = overlap > _SAME_SHAPE * np.linalg.norm(before) * np.linalg.norm(after)
    return bool(is_real and is_near and _domains(new) > _domains(old))


def _cuts(
    space: Space, wanted: Array, chi: Array
) -> tuple[list[tuple[int, ...]], list[list[Array]], list[list[Array]]]:
    """The axes of a few planes through the gas, and each state's values there, per species.

    In 3D, the planes pass just beside the middle, where nodes and cores tend to lie.
    """
    d = len(space.axes)
    whole, cuts = space.with_parities((0,) * d), list(combinations(range(d), min(d, 2)))
    fields = space.resample(np.array([wanted, chi]), whole)
    weights = [whole.marginals(fields[0] ** 2, a) for a in range(d)]
    place = [(round(w @ np.arange(len(w)) / w.sum()) + 1) % len(w) for w in weights]
    planes = []
    for axes in cuts:
        plane = np.zeros((*fields.shape[:2], *(whole.shape[a] for a in axes)))
        others = {a: place[a] - whole.block[a].start for a in range(d) if a not in axes}
        if all(0 <= index < whole.local_shape[a] for a, index in others.items()):
            local = fields[(..., *(others.get(a, slice(None)) for a in range(d)))]
            plane[(..., *(whole.block[a] for a in axes))] = local
        planes.append(as_complex(space.group.sum(plane), 1))
    old, new = ([list(species) for species in zip(*(p[state] for p in planes))] for state in (0, 1))
    return cuts, old, new


def _is_patterned(planes: list[Array], rings: Rings) -> bool:
    return _has_flow(planes, rings) or _domains(planes) > 1


def _has_flow(planes: list[Array], rings: Rings) -> bool:
    """Whether there are vortices, or windings around a periodic axis."""
    has_vortices = any(_vortices(plane, _INSIDE).any() for plane in planes)
    return has_vortices or any(_windings(planes, planes, rings))


def _is_alike(old: list[Array], new: list[Array], rings: Rings) -> bool:
    if not _has_flow(old, rings) and min(map(realness, old)) > _NEARLY_REAL:
        if min(map(realness, new)) > 1 - 1e-8:
            return _domains(new) == _domains(old)
        if _domains(old) > 1:  # a node may turn grey, or in a flow into vortices or a deep notch
            is_grey = min(map(realness, new)) > 0.5 and _domains(new) == _domains(old)
            return is_grey or _has_flow(new, rings) or max(map(_dense_regions, new)) > 1
    # Side views of a vortex line change as it bends, so the view with most vortices decides.
    view = int(np.argmax([_vortices(plane, _INSIDE).sum() for plane in old]))
    fewest, most = (_vortices(new[view], edge) for edge in (_SURELY_INSIDE, _PERHAPS_INSIDE))
    asked, seen = _vortices(old[view], _INSIDE), _vortices(new[view], _INSIDE)
    counts = np.array([fewest, seen, most])
    is_within = np.all((counts.min(axis=0) <= asked) & (asked <= counts.max(axis=0)))
    return bool(is_within) and _windings(new, old, rings) == _windings(old, old, rings)


def _vortices(plane: Array, edge: float) -> Array:
    """The total charge of the positive ones, and of the negative ones."""
    if plane.ndim < 2:
        return np.zeros(2)
    x, y = map(np.arange, plane.shape)
    charges = find_vortices(plane, x, y, edge)[:, 2]
    return np.array([charges.clip(min=0).sum(), -charges.clip(max=0).sum()])


def _windings(planes: list[Array], guides: list[Array], rings: Rings) -> list[int]:
    """Around each periodic axis, on the line where the guide stays furthest from zero."""
    found = []
    for plane, guide, twists in zip(planes, guides, rings):
        is_ring = [twist is not None for twist in twists]
        # Trapped vortices turn the phase along a line too, and it closes anyhow outside the gas.
        edge = _PERHAPS_INSIDE if any(is_ring) and _vortices(guide, _INSIDE).any() else _WEAK_LINK
        for a in np.flatnonzero(is_ring):
            lines = np.moveaxis(plane, a, -1).reshape(-1, plane.shape[a])
            sizes = np.moveaxis(abs(guide), a, -1).reshape(lines.shape)
            line = lines[np.argmax(sizes.min(axis=1))]
            is_closed = sizes.min(axis=1).max() ** 2 > edge * sizes.max() ** 2
            goes_around = is_closed and realness(plane) < 1 - 1e-8
            closed = np.append(line, line[0] * np.exp(2j * np.pi * (twists[a] or 0)))
            turns = np.angle(closed[1:] * closed[:-1].conj()).sum() / (2 * np.pi) - (twists[a] or 0)
            found.append(round(turns) if goes_around else 0)
    return found


def _domains(planes: list[Array]) -> int:
    """The most regions of one sign in any plane, for fields that are nearly real."""
    counts = []
    for plane in planes:
        values = (plane * np.exp(-0.5j * np.angle(np.sum(plane**2)))).real
        least = 1e-2 * np.abs(values).max()
        up, down = (_regions(sign * values > least, values**2) for sign in (1, -1))
        counts.append(up + down if up and down else 1)  # islands of one sign have no node
    return max(counts)


def _dense_regions(plane: Array, share: float = 0.3) -> int:
    density = np.abs(plane) ** 2
    return _regions(density > share * density.max(), density)


def _regions(mask: Array, density: Array) -> int:
    from scipy.ndimage import label

    atoms = np.bincount(label(mask)[0].ravel(), density.ravel())[1:]
    return int(np.sum(atoms > _LOBE * density.sum()))
