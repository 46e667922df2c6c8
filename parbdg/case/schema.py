"""The keys of a case, with their defaults. docs/case-file.md describes them."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict
from pydantic import PlainValidator as Read

from . import units
from . import values as v


def _potential(value: Any) -> Any:
    if isinstance(value, dict):
        if "file" not in value or set(value) - {"file", "dataset", "unit"}:
            raise ValueError(
                "an array is given as {file: v.npy} or {file: v.h5, dataset: name, unit: nK}"
            )
        return {name: v.text(entry) for name, entry in value.items()}
    if value is None or isinstance(value, str) or callable(value):
        return value
    return repr(v.number(value))


def _imprint(value: Any) -> Any:
    return (
        value
        if value is None or isinstance(value, str) or callable(value)
        else repr(v.number(value))
    )


def _number_or(kind: str, check: Callable[[Any], float]) -> Callable[[Any], Any]:
    return lambda value: units.reader(kind, check)(value) if v.with_unit(value)[1] else check(value)


def _trap_frequency(value: Any) -> str:
    return units.reader("frequency", v.not_negative)("0 Hz" if value in (None, 0, "0") else value)


def _lhy_form(value: Any) -> bool | str:
    if str(value).strip().lower() == "petrov":
        return "petrov"
    try:
        return v.switch(value)
    except ValueError:
        raise ValueError(f"needs true, false or petrov, not {v.show(value)}") from None


def _tolerance(value: Any) -> float | str:
    return "auto" if str(value).strip().lower() == "auto" else v.small(value)


def _formula(value: Any) -> str:
    return value if isinstance(value, str) else repr(v.number(value))


def _quantity(value: Any) -> Any:
    """A number, or text that is read once the case's units are known."""
    try:
        return v.number(value)
    except ValueError:
        if isinstance(value, str) and value.strip():
            return value
        raise


def _parameters(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError("needs names with their values, such as {depth: 5}")
    return {name: _quantity(entry) for name, entry in value.items()}


def _moment(value: Any) -> str:
    is_electric = v.with_unit(value)[1].lower() in units.DEBYE
    return units.reader("electric dipole" if is_electric else "moment", v.not_negative)(value)


def _sweep_value(value: Any) -> Any:
    amount, unit = v.with_unit(value)
    return f"{amount!r} {unit}" if unit else amount


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, protected_namespaces=())


_BOUNDARIES = "auto", "open", "periodic", "uniform"


class GridKeys(Section):
    points: Annotated[Any, Read(v.nested(v.optional(v.even), 1))] = None
    half_width: Annotated[Any, Read(v.nested(v.optional(_number_or("length", v.positive)), 1))] = (
        None
    )
    centre: Annotated[Any, Read(v.nested(v.optional(_number_or("length", v.number)), 1))] = None
    boundary: Annotated[Any, Read(v.nested(v.one_of(*_BOUNDARIES), 1))] = "auto"
    cell: Annotated[str | None, Read(v.one_of("fixed", "relax"))] = None


class DipolarKeys(Section):
    strength: Annotated[Any, Read(v.nested(v.number, 1))]
    direction: Annotated[Any, Read(v.direction)] = (0.0, 0.0, 1.0)
    width: Annotated[Any, Read(v.nested(v.positive, 1))] = None


class DipolarAtomKeys(Section):
    length: Annotated[Any, Read(v.nested(units.reader("length", v.number), 1))] = None
    moment: Annotated[Any, Read(v.nested(_moment, 1))] = None
    direction: Annotated[Any, Read(v.direction)] = (0.0, 0.0, 1.0)


class SpinorKeys(Section):
    spin: Annotated[int | None, Read(v.whole(1))] = None
    c0: Annotated[float | None, Read(v.number)] = None
    c2: Annotated[float | None, Read(v.number)] = None
    channels: Annotated[Any, Read(v.nested(v.number, 1))] = None
    quadratic_zeeman: Annotated[float, Read(v.number)] = 0.0
    linear_zeeman: Annotated[float | None, Read(v.number)] = None
    magnetisation: Annotated[float, Read(v.number)] = 0.0


_Length = Annotated[str | None, Read(units.reader("length", v.number))]


class SpinorAtomKeys(Section):
    spin: Annotated[int | None, Read(v.whole(1))] = None
    a_0: _Length = None
    a_2: _Length = None
    a_4: _Length = None
    a_6: _Length = None
    quadratic_zeeman: Annotated[str, Read(units.reader("frequency", v.number))] = "0.0 Hz"
    linear_zeeman: Annotated[str | None, Read(units.reader("frequency", v.number))] = None
    magnetisation: Annotated[float, Read(v.number)] = 0.0


class GasKeys(Section):
    """What a model and an experiment have in common."""

    nonlinearity: Annotated[str | None, Read(_formula)] = None
    kernel: Annotated[str | None, Read(_formula)] = None
    density: Annotated[Any, Read(v.nested(_quantity, 1))] = None
    chemical_potential: Annotated[Any, Read(v.nested(_quantity, 1))] = None
    velocity: Annotated[Any, Read(v.nested(_quantity, 1))] = None


class ModelKeys(GasKeys):
    trap: Annotated[Any, Read(v.nested(v.not_negative, 2))] = 0.0
    beta: Annotated[Any, Read(v.nested(v.number, 2))] = None
    rabi: Annotated[float, Read(v.number)] = 0.0
    detuning: Annotated[float, Read(v.number)] = 0.0
    fractions: Annotated[Any, Read(v.nested(v.not_negative, 1))] = None
    masses: Annotated[Any, Read(v.nested(v.positive, 1))] = 1.0
    potential: Annotated[Any, Read(v.nested(_potential, 1))] = None
    lhy: Annotated[Any, Read(v.nested(v.not_negative, 1))] = None
    dipolar: DipolarKeys | None = None
    rotation: Annotated[float | None, Read(v.number)] = None
    spin_orbit: Annotated[float | None, Read(v.number)] = None
    spinor: SpinorKeys | None = None


class ExperimentKeys(GasKeys):
    atoms: Annotated[Any, Read(v.nested(v.not_negative, 1))] = None
    mass: Annotated[Any, Read(v.nested(units.reader("mass"), 1))]
    trap: Annotated[Any, Read(v.nested(_trap_frequency, 2))] = None
    confinement: Annotated[Any, Read(v.nested(units.reader("frequency"), 2))] = None
    scattering_length: Annotated[Any, Read(v.nested(units.reader("length", v.number), 2))] = None
    rabi: Annotated[str, Read(units.reader("frequency", v.number))] = "0.0 Hz"
    detuning: Annotated[str, Read(units.reader("frequency", v.number))] = "0.0 Hz"
    potential: Annotated[Any, Read(v.nested(_potential, 1))] = None
    lhy: Annotated[Any, Read(_lhy_form)] = False
    dipolar: DipolarAtomKeys | None = None
    rotation: Annotated[str | None, Read(units.reader("frequency", v.number))] = None
    spin_orbit: Annotated[str | None, Read(units.reader("wave number", v.number))] = None
    spinor: SpinorAtomKeys | None = None


class StateKeys(Section):
    winding: Annotated[Any, Read(v.nested(v.whole(-1000), 1))] = None
    imprint: Annotated[Any, Read(v.nested(_imprint, 1))] = None
    result: Annotated[str | None, Read(v.text)] = None


FORMULATIONS = ("davidson", "lobpcg", "product", "inverse", "response")


class SolverKeys(Section):
    modes: Annotated[int, Read(v.whole(0))] = 20
    tolerance: Annotated[Any, Read(_tolerance)] = 1e-9
    method: Annotated[str, Read(v.one_of("bosp", "slepc"))] = "bosp"
    slepc: Annotated[str, Read(v.one_of(*FORMULATIONS))] = FORMULATIONS[0]
    symmetry: Annotated[bool, Read(v.switch)] = True
    max_iterations: Annotated[int, Read(v.whole(1))] = 500
    accuracy: Annotated[float, Read(v.small)] = 1e-6
    verify: Annotated[bool, Read(v.switch)] = False
    start: Annotated[str | None, Read(v.text)] = None
    follow: Annotated[bool, Read(v.switch)] = False


class ParallelKeys(Section):
    decomposition: Annotated[str, Read(v.one_of("auto", "slab", "pencil"))] = "auto"
    transform: Annotated[str, Read(v.one_of("auto", "fft", "matrix"))] = "auto"


class CheckpointKeys(Section):
    every: Annotated[float, Read(v.duration)] = 600.0
    wall_time: Annotated[float | None, Read(v.duration)] = None


class StructureFactorKeys(Section):
    direction: Annotated[Any, Read(v.direction_in_grid)] = (1.0, 0.0, 0.0)
    stop: Annotated[Any, Read(_number_or("wave number", v.positive))]
    count: Annotated[int, Read(v.whole(2))] = 101
    width: Annotated[Any, Read(_quantity)] = None
    highest: Annotated[Any, Read(_quantity)] = None


class ResponseKeys(Section):
    probes: Annotated[Any, Read(v.nested(_imprint, 2))]
    stop: Annotated[Any, Read(_quantity)]
    count: Annotated[int, Read(v.whole(2))] = 401
    width: Annotated[Any, Read(_quantity)]


class OutputKeys(Section):
    path: Annotated[str | None, Read(v.text)] = None
    amplitudes: Annotated[bool, Read(v.switch)] = True
    xdmf: Annotated[bool, Read(v.switch)] = False
    writer: Annotated[str, Read(v.one_of("auto", "parallel", "serial"))] = "auto"
    structure_factor: StructureFactorKeys | None = None
    response: ResponseKeys | None = None


class BandKeys(Section):
    points: Annotated[Any, Read(v.nested(_quantity, 2))] = None
    path: Annotated[Any, Read(v.nested(_quantity, 2))] = None
    count: Annotated[int | None, Read(v.whole(2))] = None


class SweepKeys(Section):
    key: Annotated[str, Read(v.text)]
    values: Annotated[Any, Read(v.nested(_sweep_value, 1))] = None
    start: Annotated[Any, Read(_sweep_value)] = None
    stop: Annotated[Any, Read(_sweep_value)] = None
    count: Annotated[int | None, Read(v.whole(1))] = None


class Keys(Section):
    parameters: Annotated[Any, Read(_parameters)] = None
    grid: GridKeys = GridKeys()
    model: ModelKeys | None = None
    experiment: ExperimentKeys | None = None
    state: StateKeys | None = None
    solver: SolverKeys = SolverKeys()
    parallel: ParallelKeys = ParallelKeys()
    checkpoint: CheckpointKeys = CheckpointKeys()
    output: OutputKeys = OutputKeys()
    bands: BandKeys | None = None
    sweep: SweepKeys | None = None


SECTIONS: dict[str, type[Section]] = {
    "grid": GridKeys,
    "model": ModelKeys,
    "experiment": ExperimentKeys,
    "solver": SolverKeys,
    "parallel": ParallelKeys,
    "checkpoint": CheckpointKeys,
    "output": OutputKeys,
    "sweep": SweepKeys,
    "state": StateKeys,
    "bands": BandKeys,
    "output.structure_factor": StructureFactorKeys,
    "output.response": ResponseKeys,
    "model.spinor": SpinorKeys,
    "experiment.spinor": SpinorAtomKeys,
    "model.dipolar": DipolarKeys,
    "experiment.dipolar": DipolarAtomKeys,
}


class KeyProblem(Exception):
    """What is wrong with a dotted key; the case adds the file and the line."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem
