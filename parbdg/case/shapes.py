"""Lists per axis and per component: checked against each other, and filled out."""

from collections.abc import Callable
from typing import Any

from .grammar import names_in
from .interactions import highest_component
from .schema import ExperimentKeys, ModelKeys
from .values import KeyProblem

PAULI = {"sx", "sy", "sz"}


def spread(value: Any, count: int, key: str, what: str) -> tuple[Any, ...]:
    """One value for all, or a list of exactly `count`."""
    if not isinstance(value, tuple):
        return (value,) * count
    if len(value) != count:
        raise KeyProblem(key, f"has {len(value)} entries, but needs one per {what}: {count}")
    return value


def per_component_and_axis(
    value: Any, components: int, axes: int, key: str
) -> tuple[tuple[Any, ...], ...]:
    rows = value if is_table(value, key) else (value,) * components
    return tuple(
        spread(row, axes, key, "axis") for row in spread(rows, components, key, "component")
    )


def is_table(value: Any, key: str) -> bool:
    kinds = {isinstance(entry, tuple) for entry in value} if isinstance(value, tuple) else {False}
    if len(kinds) > 1:
        raise KeyProblem(key, "mixes numbers and lists; give one list, or one list per component")
    return kinds.pop()


def square_rows(value: Any, key: str) -> Any:
    rows = value if is_table(value, key) else (value if isinstance(value, tuple) else (value,),)
    if any(len(row) != len(rows) for row in rows):
        raise KeyProblem(key, "must be one number, or a square matrix such as [[a, b], [b, c]]")
    return rows


def symmetric_matrix(
    value: Any, key: str, read: Callable[[Any, int, int], float] = lambda entry, j, k: entry
) -> tuple[tuple[float, ...], ...]:
    """`read` takes an entry with its row and column."""
    rows = square_rows(value, key)
    matrix = tuple(
        tuple(read(entry, j, k) for k, entry in enumerate(row)) for j, row in enumerate(rows)
    )
    for j, row in enumerate(matrix):
        for k in range(j):
            if abs(row[k] - matrix[k][j]) > 1e-14 * abs(row[k]):
                raise KeyProblem(
                    key,
                    f"must be symmetric, but [{k}][{j}] is {rows[k][j]} and [{j}][{k}] is "
                    f"{rows[j][k]}; make them equal",
                )
    return matrix


def count_of_components(keys: ModelKeys | ExperimentKeys, is_driven: bool, *lists: Any) -> int:
    """Where no matrix of interactions tells: from the formula, the drive and these lists."""
    lists += (keys.density, keys.chemical_potential, keys.potential, keys.coupling)
    is_driven |= isinstance(keys.coupling, str) and bool(names_in(keys.coupling) & PAULI)
    lengths = [len(entries) for entries in lists if isinstance(entries, tuple)]
    return max(1, *lengths, highest_component(keys.nonlinearity), 2 if is_driven else 1)


def dimension_of(lists: dict[str, Any], default: int) -> int:
    """The length that the lists among these keys' values share."""
    lengths = {
        key: len(value[0] if is_table(value, key) else value)
        for key, value in lists.items()
        if isinstance(value, tuple)
    }
    first, dimension = next(iter(lengths.items()), ("", default))
    for key, length in lengths.items():
        if length > 3:
            raise KeyProblem(key, f"has {length} entries, but there are at most 3 axes")
        if length != dimension:
            raise KeyProblem(
                key, f"has {length} entries but {first} has {dimension}; give one per axis in both"
            )
    return dimension
