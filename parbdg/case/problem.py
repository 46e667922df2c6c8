"""A checked case, as the other packages take it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from .._types import Array
from .grid import Grid
from .in_memory import Stored
from .model import Model
from .observables import Observables
from .probes import Probe
from .scales import Scales
from .schema import Keys
from .thermal import Thermal
from .wave_vectors import Bands, NamedPoints


@dataclass(frozen=True)
class Series:
    """Points that are solved and stored one by one."""

    key: str
    values: list[float]
    unit: str
    points: list["Problem"]

    def name(self, index: int) -> str:
        return Swept(self.key, self.values, self.unit).name(index)


@dataclass(frozen=True)
class Sweep(Series):
    at: Callable[[float], "Problem"]  # any other value
    spacing: float  # the mean distance between the values that the case lists
    is_continuous: bool  # the key is a physical number, which may take any value between those


class Swept(NamedTuple):
    key: str
    values: list[float]
    unit: str

    def name(self, index: int) -> str:
        return f"{self.key} = {self.values[index]:.10g} {self.unit}".strip()


@dataclass(frozen=True)
class Map(Series):
    """The second sweep, once for each value of the first."""

    sweeps: tuple[Swept, Swept]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sweeps[0].values), len(self.sweeps[1].values)

    def name(self, index: int) -> str:
        return ", ".join(map(Swept.name, self.sweeps, divmod(index, self.shape[1])))


@dataclass(frozen=True)
class Problem:
    """That of a sweep or a map has its first point's numbers."""

    model: Model
    points: tuple[int | None, ...] | None  # None: the program chooses
    half_width: tuple[float | None, ...] | None
    centre: tuple[float | None, ...]
    scales: Scales | None  # of an experiment
    keys: Keys = field(compare=False)
    folder: Path = field(compare=False)  # of the files that the case reads
    locate: Callable[[str], str] = field(compare=False)  # a key's place, for errors in a run
    to_yaml: Callable[[], str] = field(compare=False)
    bands: Bands | None = field(default=None, compare=False)
    # Where `bands` has names, its points are only stand-ins until the state shows its lattice.
    named_points: NamedPoints | None = field(default=None, compare=False)
    thermal: Thermal | None = field(default=None, compare=False)
    probes: tuple[Probe, ...] = field(default=(), compare=False)
    # Those of the structure factor, (K, dimension).
    wave_vectors: Array | None = field(default=None, compare=False)
    unused_parameters: tuple[str, ...] = field(default=(), compare=False)
    observables: Observables = field(default=(), compare=False)
    sweep: Sweep | None = None
    map: Map | None = None
    is_point: bool = False  # of a sweep
    # From a key and another value of it, the sweep from that value to this problem's own.
    along: Callable[[str, Any], Sweep] | None = field(default=None, compare=False)

    @property
    def series(self) -> Series | None:
        return self.sweep or self.map

    @property
    def earlier_results(self) -> dict[str, Path | Stored]:
        """Those that the case names, by their keys."""
        state, start = self.keys.state and self.keys.state.result, self.keys.solver.start
        return {
            key: given if isinstance(given, Stored) else self.folder / Path(given).expanduser()
            for key, given in {"state.result": state, "solver.start": start}.items()
            if given
        }

    @property
    def grid(self) -> Grid | None:
        """If the case gives all of it."""
        return whole_grid(self.points, self.half_width, self.model.boundary)

    @property
    def tolerance(self) -> float | None:
        """None if the program chooses it."""
        tolerance = self.keys.solver.tolerance
        return None if tolerance == "auto" else float(tolerance)

    @property
    def oldest_format(self) -> int:
        """Of its result, such that no release misreads it."""
        is_new = self.named_points or self.map
        return max(self.model.oldest_format, 4 if is_new else 3 if self.keys.bands else 1)

    def completed(self, grid: Grid) -> Grid:
        """The case's own points and half-widths, and those of `grid` where it has none."""
        grid = grid.in_whole_periods(self.model.periods)
        points = (given or n for n, given in zip_longest(grid.points, self.points or ()))
        widths = (given or h for h, given in zip_longest(grid.half_width, self.half_width or ()))
        return Grid(tuple(points), tuple(widths), self.model.boundary, grid.roundness)


def whole_grid(points: Any, half_width: Any, boundary: tuple[str, ...]) -> Grid | None:
    is_whole = points and half_width and all(points) and all(half_width)
    return Grid(points, half_width, boundary) if is_whole else None


def followed(problem: Problem) -> Problem:
    solver = problem.keys.solver.model_copy(update={"follow": True})
    return replace(problem, keys=problem.keys.model_copy(update={"solver": solver}))
