"""The keys of a case, with their defaults. docs/case-file.md describes them."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict
from pydantic import PlainValidator as Read

from . import readers as read
from . import values as v
from .quantities import duration


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, protected_namespaces=())


class GridKeys(Section):
    points: Annotated[Any, Read(read.points)] = None
    half_width: Annotated[Any, Read(v.nested(v.optional(read.plain_or_with_unit), 1))] = None
    centre: Annotated[Any, Read(v.nested(v.optional(read.plain_or_with_unit), 1))] = None
    boundary: Annotated[Any, Read(v.nested(read.boundary, 1))] = "auto"
    cell: Annotated[str | None, Read(v.one_of("fixed", "relax"))] = None
    twist: Annotated[Any, Read(v.nested(read.twist, 1))] = None


class DipolarKeys(Section):
    strength: Annotated[Any, read.numbers(v.number, 1)]
    direction: Annotated[Any, read.numbers(v.direction)] = (0.0, 0.0, 1.0)
    width: Annotated[Any, read.numbers(v.positive, 1)] = None


class DipolarAtomKeys(Section):
    length: Annotated[Any, Read(v.nested(read.with_unit, 1))] = None
    moment: Annotated[Any, Read(v.nested(read.with_unit, 1))] = None
    direction: Annotated[Any, read.numbers(v.direction)] = (0.0, 0.0, 1.0)


class SpinorKeys(Section):
    spin: Annotated[int | None, read.numbers(v.whole(1))] = None
    c0: Annotated[float | None, read.numbers(v.number)] = None
    c2: Annotated[float | None, read.numbers(v.number)] = None
    channels: Annotated[Any, read.numbers(v.number, 1)] = None
    quadratic_zeeman: Annotated[float, read.numbers(v.number)] = 0.0
    linear_zeeman: Annotated[float | None, read.numbers(v.number)] = None
    magnetisation: Annotated[float, read.numbers(v.number)] = 0.0


_Length = Annotated[str | None, Read(read.with_unit)]


class SpinorAtomKeys(Section):
    spin: Annotated[int | None, read.numbers(v.whole(1))] = None
    a_0: _Length = None
    a_2: _Length = None
    a_4: _Length = None
    a_6: _Length = None
    quadratic_zeeman: Annotated[str, Read(read.with_unit)] = "0.0 Hz"
    linear_zeeman: Annotated[str | None, Read(read.with_unit)] = None
    magnetisation: Annotated[float, read.numbers(v.number)] = 0.0


class GasKeys(Section):
    """What a model and an experiment have in common."""

    nonlinearity: Annotated[str | None, Read(read.formula)] = None
    kernel: Annotated[str | None, Read(read.formula)] = None
    density: Annotated[Any, Read(v.nested(read.quantity, 1))] = None
    chemical_potential: Annotated[Any, Read(v.nested(read.quantity, 1))] = None
    velocity: Annotated[Any, Read(v.nested(read.quantity, 1))] = None
    coupling: Annotated[Any, Read(v.nested(read.formula, 2))] = None


class ModelKeys(GasKeys):
    trap: Annotated[Any, read.numbers(v.not_negative, 2)] = 0.0
    beta: Annotated[Any, read.numbers_or_profiles(2)] = None
    rabi: Annotated[Any, read.numbers_or_profiles()] = 0.0
    detuning: Annotated[Any, read.numbers_or_profiles()] = 0.0
    fractions: Annotated[Any, read.numbers(v.not_negative, 1)] = None
    masses: Annotated[Any, read.numbers(v.positive, 1)] = 1.0
    potential: Annotated[Any, Read(v.nested(read.potential, 1))] = None
    lhy: Annotated[Any, read.numbers(v.not_negative, 1)] = None
    dipolar: DipolarKeys | None = None
    rotation: Annotated[float | None, read.numbers(v.number)] = None
    spin_orbit: Annotated[float | None, read.numbers(v.number)] = None
    spinor: SpinorKeys | None = None


class ExperimentKeys(GasKeys):
    atoms: Annotated[Any, read.numbers(v.not_negative, 1)] = None
    mass: Annotated[Any, Read(v.nested(read.with_unit, 1))]
    trap: Annotated[Any, Read(v.nested(read.trap_frequency, 2))] = None
    confinement: Annotated[Any, Read(v.nested(read.with_unit, 2))] = None
    scattering_length: Annotated[Any, Read(v.nested(read.with_unit, 2))] = None
    rabi: Annotated[str, Read(read.with_unit)] = "0.0 Hz"
    detuning: Annotated[str, Read(read.with_unit)] = "0.0 Hz"
    potential: Annotated[Any, Read(v.nested(read.potential, 1))] = None
    lhy: Annotated[Any, read.switch_or("petrov")] = False
    dipolar: DipolarAtomKeys | None = None
    rotation: Annotated[str | None, Read(read.with_unit)] = None
    spin_orbit: Annotated[str | None, Read(read.with_unit)] = None
    spinor: SpinorAtomKeys | None = None


class StateKeys(Section):
    winding: Annotated[Any, read.numbers(v.whole(-1000), 1)] = None
    imprint: Annotated[Any, Read(v.nested(read.function_or_array, 1))] = None
    guess: Annotated[Any, Read(v.nested(read.function_or_array, 1))] = None
    result: Annotated[Any, Read(read.result)] = None
    event: Annotated[int | None, read.numbers(v.whole(1))] = None


FORMULATIONS = ("davidson", "lobpcg", "product", "inverse", "response")


class SectorKeys(Section):
    m: Annotated[Any, Read(read.momenta)] = None
    parity: Annotated[Any, Read(read.parities)] = None

    def allows(self, parities: tuple[int, ...], m: int | None = None) -> bool:
        """Whether modes of these parities and this |m| are asked for; 0 and None stand for any."""
        is_alike = all(p * (asked or 0) >= 0 for asked, p in zip(self.parity or (), parities))
        return is_alike and (m is None or not self.m or m in self.m)


class SolverKeys(Section):
    modes: Annotated[int, read.numbers(v.whole(0))] = 20
    tolerance: Annotated[Any, Read(read.tolerance)] = 1e-9
    method: Annotated[str, Read(v.one_of("bosp", "slepc"))] = "bosp"
    slepc: Annotated[str, Read(v.one_of(*FORMULATIONS))] = FORMULATIONS[0]
    symmetry: Annotated[bool | str, read.switch_or("mirrors")] = True
    sector: SectorKeys | None = None
    max_iterations: Annotated[int, read.numbers(v.whole(1))] = 500
    accuracy: Annotated[float, read.numbers(v.small)] = 1e-6
    verify: Annotated[bool, Read(v.switch)] = False
    start: Annotated[Any, Read(read.result)] = None
    follow: Annotated[bool, Read(v.switch)] = False


class ParallelKeys(Section):
    decomposition: Annotated[str, Read(v.one_of("auto", "slab", "pencil"))] = "auto"
    transform: Annotated[str, Read(v.one_of("auto", "fft", "matrix"))] = "auto"


class CheckpointKeys(Section):
    every: Annotated[float, Read(duration)] = 600.0
    wall_time: Annotated[float | None, Read(duration)] = None


class StructureFactorKeys(Section):
    direction: Annotated[Any, read.numbers(v.direction_in_grid)] = (1.0, 0.0, 0.0)
    stop: Annotated[Any, Read(read.plain_or_with_unit)]
    count: Annotated[int, read.numbers(v.whole(2))] = 101
    width: Annotated[Any, Read(read.quantity)] = None
    highest: Annotated[Any, Read(read.quantity)] = None


class ResponseKeys(Section):
    probes: Annotated[Any, Read(v.nested(read.function, 2))]
    stop: Annotated[Any, Read(read.quantity)]
    count: Annotated[int, read.numbers(v.whole(2))] = 401
    width: Annotated[Any, Read(read.quantity)]


class OutputKeys(Section):
    path: Annotated[str | None, Read(v.text)] = None
    amplitudes: Annotated[bool, Read(v.switch)] = True
    xdmf: Annotated[bool, Read(v.switch)] = False
    writer: Annotated[str, Read(v.one_of("auto", "parallel", "serial"))] = "auto"
    observables: Annotated[Any, Read(read.observables)] = None
    structure_factor: StructureFactorKeys | None = None
    response: ResponseKeys | None = None


class BandKeys(Section):
    points: Annotated[Any, Read(v.nested(read.quantity, 2))] = None
    path: Annotated[Any, Read(v.nested(read.quantity, 2))] = None
    count: Annotated[int | None, read.numbers(v.whole(2))] = None


class SweepKeys(Section):
    key: Annotated[str, Read(v.text)]
    values: Annotated[Any, Read(v.nested(read.plain_or_with_unit, 1))] = None
    start: Annotated[Any, Read(read.plain_or_with_unit)] = None
    stop: Annotated[Any, Read(read.plain_or_with_unit)] = None
    count: Annotated[int | None, read.numbers(v.whole(1))] = None
    arclength: Annotated[bool, Read(v.switch)] = False
    events: Annotated[bool, Read(v.switch)] = True


class ThermalKeys(Section):
    temperature: Annotated[Any, Read(read.quantity)]
    atoms: Annotated[float | None, read.numbers(v.positive)] = None
    popov: Annotated[bool, Read(v.switch)] = False
    accuracy: Annotated[float, read.numbers(v.small)] = 1e-2
    length: Annotated[Any, Read(v.nested(v.optional(read.plain_or_with_unit), 1))] = None


class Keys(Section):
    parameters: Annotated[Any, Read(read.parameters)] = None
    grid: GridKeys = GridKeys()
    model: ModelKeys | None = None
    experiment: ExperimentKeys | None = None
    state: StateKeys | None = None
    solver: SolverKeys = SolverKeys()
    parallel: ParallelKeys = ParallelKeys()
    checkpoint: CheckpointKeys = CheckpointKeys()
    output: OutputKeys = OutputKeys()
    bands: BandKeys | None = None
    thermal: ThermalKeys | None = None
    sweep: SweepKeys | None = None


SECTIONS: dict[str, type[Section]] = {
    "grid": GridKeys,
    "model": ModelKeys,
    "experiment": ExperimentKeys,
    "solver": SolverKeys,
    "solver.sector": SectorKeys,
    "parallel": ParallelKeys,
    "checkpoint": CheckpointKeys,
    "output": OutputKeys,
    "sweep": SweepKeys,
    "state": StateKeys,
    "bands": BandKeys,
    "thermal": ThermalKeys,
    "output.structure_factor": StructureFactorKeys,
    "output.response": ResponseKeys,
    "model.spinor": SpinorKeys,
    "experiment.spinor": SpinorAtomKeys,
    "model.dipolar": DipolarKeys,
    "experiment.dipolar": DipolarAtomKeys,
}
