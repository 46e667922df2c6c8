"""One-body operators as the values of a formula: they pass through its sums and products."""

from dataclasses import dataclass
from functools import reduce
from typing import Any, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._types import Array

Parts = dict[tuple[int | None, int, int], Any]  # by the momentum's axis, the row and the column
_HIGHEST_POWER = 8


@dataclass(frozen=True, eq=False)
class Operator(NDArrayOperatorsMixin):
    """A matrix of functions, each times a momentum or not. A function and a momentum commute here,
    since their product stands for the symmetrised one. Only what is 0 everywhere is left out."""

    size: int
    parts: Parts

    @classmethod
    def of(cls, matrix: Array, axis: int | None = None) -> "Operator":
        entries = {(axis, j, k): complex(matrix[j, k]) for j, k in np.argwhere(matrix).tolist()}
        return cls(len(matrix), {key: z if z.imag else z.real for key, z in entries.items()})

    def lifted(self, other: Any) -> "Operator":
        if isinstance(other, Operator):
            return other
        return self._summed([((None, j, j), other) for j in range(self.size)])

    def __array_ufunc__(self, ufunc: Any, method: Any, *operands: Any, **options: Any) -> Any:
        first, last = operands[0], operands[-1]
        match ufunc.__name__:
            case "add":
                return self._summed([p for o in operands for p in self.lifted(o).parts.items()])
            case "subtract":
                return first + -1.0 * last
            case "negative":
                return -1.0 * first
            case "multiply":
                return self.lifted(first)._times(self.lifted(last))
            case "divide" | "true_divide" if not isinstance(last, Operator):
                return first * np.divide(1.0, last)
            case "power" if np.isscalar(last) and last in range(_HIGHEST_POWER + 1):
                factors = [first] * int(abs(cast(complex, last)))
                return reduce(Operator._times, factors, self.lifted(1.0))
        raise ValueError(
            f"a momentum or a spin matrix can be added, multiplied, and raised to a whole power "
            f"up to {_HIGHEST_POWER}, but it is in a `{ufunc.__name__}` here"
        )

    def __array_function__(self, function: Any, _: Any, operands: Any, options: Any) -> Any:
        """Only `where` is no ufunc."""
        test, a, b = operands
        if isinstance(test, Operator):
            raise ValueError("a momentum or a spin matrix cannot be the test of a `where`")
        a, b = self.lifted(a).parts, self.lifted(b).parts
        return self._summed([(key, np.where(test, a.get(key, 0), b.get(key, 0))) for key in a | b])

    def _times(self, other: "Operator") -> "Operator":
        products = []
        for (a, j, inner), left in self.parts.items():
            for (b, row, k), right in other.parts.items():
                if row == inner and a is not None and b is not None:
                    raise ValueError(
                        "may hold momenta only to the first power; for another kinetic energy, "
                        "give the masses"
                    )
                if row == inner:
                    products.append(((b if a is None else a, j, k), left * right))
        return self._summed(products)

    def _summed(self, parts: list[tuple[Any, Any]]) -> "Operator":
        total: Parts = {}
        for key, value in parts:
            total[key] = total[key] + value if key in total else value
        return Operator(self.size, {k: v for k, v in total.items() if np.ndim(v) or v != 0})
