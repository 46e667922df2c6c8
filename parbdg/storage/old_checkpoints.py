"""Checkpoints of format 1, which releases 1.0 to 1.2 wrote, as if they had today's format.

Nothing else knows how those releases saved their work.
"""

import ast
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI
from ruamel.yaml import YAML

from .._types import Array
from ..case.grid import Grid
from ..case.problem import Problem
from ..spaces.blocks import Block, Source

_KEYS_OF_FIRST_RELEASE = 6  # of a model's parameters
_TITLE = re.compile(r"(scout for |state of |probe of |)(.*) Grid\(points=(.*), half_width=(.*)\)")
_AIMS = {"scout for ": "rough", "state of ": "state", "probe of ": "trial", "": "result"}
_BAND_COLUMNS = "omega", "growth_rate", "fastest", "weight", "residual", "errors", "is_folded"


@dataclass(frozen=True)
class Renamed:
    """A `Source`, some of whose fields are stored under other names."""

    source: Source
    stored: Mapping[str, str]

    def read(self, comm: MPI.Comm, wanted: Mapping[str, Block]) -> dict[str, Array]:
        names = {self.stored.get(name, name): name for name in wanted}
        found = self.source.read(comm, {old: wanted[new] for old, new in names.items()})
        return {names[old]: values for old, values in found.items()}


def upgraded(header: dict[str, Any], problem: Problem) -> dict[str, Any]:
    """Today's header. Its `renamed` gives the stored name of each field that has another now."""
    notes = dict(header["notes"])
    notes.setdefault("finished", [])
    new = header | {"notes": notes, "solve": None, "renamed": {}}
    if title := header["work"] and _TITLE.fullmatch(header["solve"]):
        aim, name, points, half_width = title.groups()
        grid = {"points": ast.literal_eval(points), "half_width": ast.literal_eval(half_width)}
        stage = notes.pop(f"next for {name}", {"grid": grid}) | {"aim": _AIMS[aim]}
        stage["grid"]["boundary"] = problem.model.boundary
        work = _respelt(header["work"], problem.model.boundary)
        work, new["renamed"] = _upgraded_work(work, problem)
        new |= {"solve": name, "stage": stage, "work": work}
    return new


def _respelt(work: dict[str, Any], boundary: tuple[str, ...]) -> dict[str, Any]:
    """With today's keys for a sector's search, and with the kind of each axis."""
    searches = [s for key in ("sectors", "searches", "mode_searches") for s in work.get(key, ())]
    for search in searches:
        search |= {"exchanged": search.pop("twins"), "count": search.pop("census", None)}
    counted = [search["count"][0] for search in searches if search["count"]]
    for axes in (*work["fields"].values(), *(search["axes"] for search in searches), *counted):
        for axis, kind in zip(axes, boundary):
            axis.append(kind)
    return work


def _upgraded_work(work: dict[str, Any], problem: Problem) -> tuple[dict[str, Any], dict[str, str]]:
    """The header of the solve under way, and the stored names of its fields."""
    fields, is_before_races = work["fields"], "rivals" not in work and not problem.model.state
    if is_before_races and ("best" in fields or not work["candidates"]):
        # The starts were tried one by one. What they had reached joins today's race.
        leader = next((name for name in ("best", "trial") if name in fields), None)
        if leader is None or (problem.keys.solver.follow and "best" in fields):
            return {"fields": {}}, {}
        return {"fields": {"state": fields[leader]}, "is_a_guess": True}, {"state": leader}
    if "searches" in work:  # the zero modes were among these, so they serve only as guesses
        work["sectors"] = work.pop("searches")
    renamed = _wave_vectors_as_tasks(work, problem) | _probes_as_tasks(work, problem)
    return work | {"fields": fields | {new: fields[old] for new, old in renamed.items()}}, renamed


def _wave_vectors_as_tasks(work: dict[str, Any], problem: Problem) -> dict[str, str]:
    """In place. Those at the centre of a zone are left out, since their weights were wrong."""
    if not ((solved := work.pop("bands", None)) and problem.bands):
        return {}
    done, renamed, points = {}, {}, problem.bands.points
    for index, plain in solved:
        row = index - points.shape[1]  # the first were for the sound speeds
        if 0 <= row < len(points) and np.any(points[row] % 1):
            name = ", ".join(f"{entry + 0:.13g}" for entry in points[row])
            done[name] = dict(zip(_BAND_COLUMNS, plain))
            if f"bands/{index}" in work["fields"]:
                renamed[f"tasks/wave vectors/{name}/amplitudes"] = f"bands/{index}"
    work |= {"tasks/wave vectors": {"done": done, "begun": {}}, "phase": 2}
    return renamed


def _probes_as_tasks(work: dict[str, Any], problem: Problem) -> dict[str, str]:
    """In place."""
    response, keys = work.pop("response", {}), problem.keys
    request = repr((keys.output.response, keys.output.structure_factor, keys.parameters))
    if response.get("request") != request or _misread_probes(problem):
        return {}
    done, begun = (
        {name.removeprefix("response/"): dict(zip(columns, row)) for name, row in rows.items()}
        for rows, columns in (
            (response["curves"], ("strength", "below", "f_sum")),
            (response["running"], ("diagonal", "norms")),
        )
    )
    work |= {"tasks/response": {"done": done, "begun": begun}, "phase": 2 + bool(problem.bands)}
    return {f"tasks/response/{name}/vectors": f"response/{name}" for name in begun}


def is_of_case(stored: str, point: Problem) -> bool:
    """Whether a sweep's finished point, whose case is the text `stored`, is this one.

    Those releases' identity missed the parameters and the probes of later points.
    """
    old, new = (YAML(typ="safe", pure=True).load(text) for text in (stored, point.to_yaml()))
    pairs = [(old, new, name) for name in ("parameters", "bands")]
    pairs += [(old["output"], new["output"], name) for name in ("response", "structure_factor")]
    pairs += [(old[s], new[s], name) for s in ("model", "experiment") for name in old.get(s, ())]
    is_same = all(before.get(name) == now.get(name) for before, now, name in pairs)
    return is_same and not _misread_probes(point)


def _misread_probes(problem: Problem) -> bool:
    """In a probe, those releases took `mass` for the first component's."""
    keys, has_masses = problem.keys, len(set(problem.model.masses)) > 1
    return has_masses and "mass" in repr(keys.output.response and (keys.output, keys.parameters))


def old_request(problem: Problem) -> list[Any]:
    """What those releases let change between two jobs."""
    keys = problem.keys
    request = [keys.solver.modes, keys.solver.tolerance, keys.solver.method, keys.output.amplitudes]
    return [*request, problem.bands.points.tolist()] if problem.bands else request


def old_identity(problem: Problem) -> dict[str, Any]:
    """What they knew a case by: its numbers, and samples of its formulas."""
    model, keys, sweep = problem.model, problem.keys, problem.sweep
    section = "model" if keys.model else "experiment (as a model)"
    identity = {f"{section}.{name}": value for name, value in model.numbers.items()}
    sample = problem.completed(
        Grid((32,) * model.dimension, (8.0,) * model.dimension, model.boundary)
    )
    axes = [axis.x + at for axis, at in zip(sample.axes, model.centre)]
    distinct = {id(potential): potential for potential in model.potentials if potential}
    digests = {key: potential.digest(axes) for key, potential in distinct.items()}
    fingerprint = [digests.get(id(potential)) for potential in model.potentials]
    is_usual = model.periodic == tuple(map(model.is_free, range(model.dimension)))
    later = {
        "grid.centre": problem.centre if set(problem.centre) != {None} else None,
        "grid.boundary (periodic)": None if is_usual else model.periodic,
        "grid.boundary (uniform)": model.uniform or None,
        "grid.cell": "relax" if model.relaxes_cell else None,
        f"{section}.nonlinearity": model.nonlinearity and model.nonlinearity.fingerprint,
        f"{section}.kernel": model.kernel and model.kernel.fingerprint,
        "state": model.state
        and [
            model.state.winding,
            [formula and formula.digest(axes) for formula in model.state.imprint],
            model.state.result,
        ],
    }
    if any(later.values()) or len(identity) > _KEYS_OF_FIRST_RELEASE:
        fingerprint.append("and later keys")
    identity |= later | {
        f"{section}.potential (fingerprint)": fingerprint,
        "grid.points": problem.points,
        "grid.half_width": problem.half_width,
        "solver.symmetry": keys.solver.symmetry,
        "sweep": sweep and [sweep.key, sweep.values, sweep.unit],
    }
    return dict(json.loads(json.dumps(identity)))


def corrected_since(saved: dict[str, Any], current: dict[str, Any]) -> dict[str, Any]:
    """The numbers of a mixture's full LHY term, if the checkpoint had Petrov's form in its place.

    What it holds then serves as guesses.
    """
    return {k: value for k, value in current.items() if ".fluctuations." in k and k not in saved}
