"""The features that random_pairs.py lets meet.

A feature joins with one call of `feature`: its group, its name, how often it is drawn, what it
needs of the groups above it, and what it does to a case. A draw has at most one of each group.

Cases are built in the model's units. In their formulas, {E} is an energy, {K} one that grows with
a component's mass, {L} a length, and {V} a volume per atom; random_wording.py fills these in.
"""

import zlib
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np


class Feature(NamedTuple):
    name: str
    share: float  # of the draws that it fits; what a group's shares leave of 1 has none of them
    fits: Callable  # the draw so far
    add: Callable  # to a case, given the draw and random numbers of its own


class Draw(NamedTuple):
    seed: int
    features: dict[str, str]  # by group

    def has(self, *names):
        return any(name in self.features or name in self.features.values() for name in names)

    def along(self, *boundaries):
        return [a for a, boundary in enumerate(self.axes) if boundary in boundaries]

    @property
    def axes(self):
        return self.features["axes"].split(", ")

    @property
    def components(self):
        return {"one component": 1, "spin 1": 3, "spin 2": 5}.get(self.features["gas"], 2)

    @property
    def pairs(self):
        return set(combinations(self.features.values(), 2))

    def numbers(self, name):
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])

    def case(self):
        case = {"grid": {}, "model": {}, "solver": {}, "output": {}}
        for group, name in self.features.items():
            GROUPS[group][name].add(case, self, self.numbers(name))
        return case


WALLS = "wall", "neumann"
GROUPS: dict[str, dict[str, Feature]] = {}
# The limits of docs/limits.md, with the words of their refusal. Each is drawn just once.
REFUSED = {
    ("spin 1", "lhy"): "cannot be combined with a spinor",
    ("spin 2", "lhy"): "cannot be combined with a spinor",
    ("one component", "spin-orbit"): "needs two components",
    ("spin 1", "spin-orbit"): "needs two components",
    ("spin 2", "spin-orbit"): "needs two components",
    ("norm", "relaxed cell"): "give `density`",
    ("given mu", "relaxed cell"): "give `density`",
    ("neumann", "velocity"): "neumann",
    ("neumann", "spin-orbit"): "neumann",
    ("wave vectors", "slepc"): "bosp",
    ("path", "slepc"): "bosp",
    ("popov", "arclength"): "popov",
}
# What a disc refuses; tests/physics/test_walls.py has those refusals.
NOT_ROUND = {"separating", "velocity", "spin-orbit", "nodes", "guess", "weights", "map"}
NOT_ROUND |= {"no mirrors", "arclength"}


def feature(group, name, share, fits=lambda draw: True, **keys):
    """As a decorator of what it does to a case; or alone, with keys such as solver__modes."""

    def set_keys(case, draw, rng):
        for key, value in keys.items():
            section, entry = key.split("__")
            case[section][entry] = value

    def suits(draw):
        return fits(draw) and not (name in NOT_ROUND and draw.has("disc, disc"))

    def register(add):
        GROUPS.setdefault(group, {})[name] = Feature(name, share, suits, add)
        return add

    register(set_keys)
    return register


def between(rng, low, high):
    return round(float(rng.uniform(low, high)), 3)


def is_line(draw):
    return len(draw.axes) - len(draw.along("uniform")) < 2


def varies(draw):
    return draw.axes != ["uniform"]


def is_shaped(draw):
    return varies(draw) and not draw.has("relaxed cell")


def is_plane(draw):
    return draw.along("open") == [0, 1]


def is_endless(draw):
    return bool(draw.along("periodic", "uniform"))


def wave(case, a):
    """The argument of the longest wave that fits a periodic axis."""
    return f"pi*{'xyz'[a]}/({case['grid']['half_width'][a]}*{{L}})"


# Boundaries. A uniform axis comes last, and a trap is round only as a feature of its own.
def box(case, draw, rng):
    points = {"open": 32, "periodic": 20} if is_line(draw) else {"open": 16, "periodic": 10}
    widths = {"open": 5.5 if is_line(draw) else 4.0, "periodic": between(rng, 1.5, 2)}
    points |= dict.fromkeys(WALLS, points["periodic"]) | {"disc": 24}
    widths |= dict.fromkeys([*WALLS, "disc"], 2.5)
    case["grid"] = {
        "boundary": draw.axes,
        "points": [points.get(boundary) for boundary in draw.axes],
        "half_width": [widths.get(boundary) for boundary in draw.axes],
    }
    traps = iter([1, between(rng, 1.1, 1.2)])
    case["model"]["trap"] = [next(traps) if boundary == "open" else 0 for boundary in draw.axes]
    # A uniform gas has only the modes that move atoms between its components.
    mixes = draw.has("junction", "spin 1", "spin 2")
    case["solver"]["modes"] = int(
        rng.integers(1, 4) if varies(draw) or draw.has("bands") else mixes
    )


feature("axes", "open", 0.17)(box)
feature("axes", "periodic", 0.22)(box)
feature("axes", "wall", 0.06)(box)
feature("axes", "neumann", 0.04)(box)
feature("axes", "wall, uniform", 0.04)(box)
feature("axes", "disc, disc", 0.03)(box)
feature("axes", "uniform", 0.12)(box)
feature("axes", "open, uniform", 0.12)(box)
feature("axes", "periodic, uniform", 0.08)(box)
feature("axes", "open, open", 0.06)(box)
feature("axes", "periodic, open", 0.02)(box)
feature("axes", "periodic, periodic", 0.02)(box)
feature("axes", "open, open, uniform", 0.02)(box)


@feature("gas", "one component", 0.5)
def one_component(case, draw, rng):
    case["model"]["beta"] = [[between(rng, 3, 6)]]


@feature("gas", "mixture", 0.12)
@feature("gas", "two masses", 0.08)
@feature("gas", "separating", 0.05)
@feature("gas", "junction", 0.15)
def two_components(case, draw, rng):
    own, model = between(rng, 3, 6), case["model"]
    mixed = own * (between(rng, 2.5, 3) if draw.has("separating") else between(rng, 0.2, 0.6))
    model["beta"] = [[own, mixed], [mixed, 1.1 * own]]
    if draw.has("junction"):
        model |= {"rabi": between(rng, 1, 2), "detuning": int(rng.integers(2)) * 0.3}
    else:
        model["fractions"] = [0.6, 0.4]
    if draw.has("two masses"):
        model["masses"] = [1, 0.4713]


@feature("gas", "spin 1", 0.09)
def spin_1(case, draw, rng):
    c0, c2 = between(rng, 3, 6), float(rng.choice([-1, 1])) * between(rng, 0.4, 0.8)
    keys = {"channels": [c0 - 2 * c2, c0 + c2], "quadratic_zeeman": between(rng, 0.1, 0.6)}
    case["model"]["spinor"] = {"spin": 1, "magnetisation": float(rng.choice([0, 0.3]))} | keys


@feature("gas", "spin 2", 0.01)
def spin_2(case, draw, rng):
    channels = [between(rng, 3, 6) for _ in range(3)]
    case["model"]["spinor"] = {"spin": 2, "channels": channels, "linear_zeeman": 0.8}


feature("amount", "norm", 0.5)


@feature("amount", "density", 0.4, is_endless)
def density(case, draw, rng):
    case["model"]["density"] = between(rng, 0.4, 0.7)


@feature("amount", "given mu", 0.1)
def given_mu(case, draw, rng):
    mu, model = between(rng, 2.5, 3), case["model"]
    model["chemical_potential"] = [mu, 0.97 * mu] if model.pop("fractions", None) else mu


@feature("grid", "chosen grid", 0.1, varies)
def chosen_grid(case, draw, rng):
    case["solver"]["accuracy"] = 1e-4 if is_line(draw) else 1e-3


feature("grid", "error bars", 0.1, varies, solver__verify=True)


@feature("grid", "relaxed cell", 0.06, lambda draw: is_line(draw) and draw.along("periodic"))
def relaxed_cell(case, draw, rng):
    """A soft core makes a crystal, whose period is about 1.5."""
    case["grid"] |= {"cell": "relax"}
    case["grid"]["half_width"][0], case["grid"]["points"][0] = between(rng, 0.68, 0.8), 24
    strength = round(55 / case["model"].get("density", 1), 1)
    case["model"]["kernel"] = f"{strength}*{{E}}*{{V}}*sin(k*{{L}})/(k*{{L}})"


# Terms. Each is a group of its own, so that they meet each other too.
@feature("potential", "potential", 0.45, is_shaped)
def potential(case, draw, rng):
    """A lattice along the periodic axes, and a hill that may be off centre along the open ones."""
    shifts = "" if draw.has("nodes") else rng.choice(["", "-0.4"]), ""
    squares = [f"({'xyz'[a]}/{{L}}{shift})^2" for a, shift in zip(draw.along("open"), shifts)]
    squares += ["(r/{L})^2"] if draw.along("disc") else []
    shapes = [f"(1-cos({wave(case, a)}))" for a in draw.along("periodic", *WALLS)]
    shapes += [f"exp(-({'+'.join(squares)})/4)"] if squares else []
    case["model"]["potential"] = f"{between(rng, 0.3, 0.7)}*{{K}}*({'+'.join(shapes)})"


feature("lhy", "lhy", 0.12, model__lhy=0.8)


@feature("dipoles", "dipoles", 0.1)
def dipoles(case, draw, rng):
    direction = [[0, 0, 1], [1, 0, 0], [1, 1, 1]][0 if draw.along("disc") else rng.integers(3)]
    case["model"]["dipolar"] = {"strength": between(rng, 0.2, 0.6), "direction": direction}
    if len(draw.axes) < 3:
        case["model"]["dipolar"]["width"] = 0.4


@feature("kernel", "kernel", 0.1)
def kernel(case, draw, rng):
    terms = [case["model"].get("kernel"), f"{between(rng, 1, 2)}*{{E}}*{{V}}*exp(-(k*{{L}})^2/4)"]
    case["model"]["kernel"] = "+".join(filter(None, terms))


@feature("nonlinearity", "nonlinearity", 0.12)
def nonlinearity(case, draw, rng):
    power = rng.choice([1, 2])
    case["model"]["nonlinearity"] = f"{between(rng, 0.3, 1)}*{{E}}*n*(n*{{V}})^{power}"


def even_shape(case, draw):
    hills = {"open": "exp(-(x/{L})^2/4)", "disc": "exp(-(r/{L})^2/4)"}
    return hills.get(draw.axes[0]) or f"cos({wave(case, 0)})"


@feature("nonlinearity", "varying nonlinearity", 0.06, is_shaped)
def varying_nonlinearity(case, draw, rng):
    nonlinearity(case, draw, rng)
    case["model"]["nonlinearity"] += f"*(1+0.3*{even_shape(case, draw)})"


def takes_coupling(draw):
    is_refused = draw.has("spin 1", "spin 2") and draw.has("dipoles")
    return is_shaped(draw) and draw.components > 1 and not is_refused


@feature("coupling", "coupling", 0.2, takes_coupling)
def coupling(case, draw, rng):
    """It joins only components that are joined already."""
    spin = rng.choice(["Fx", "Fy"]) if draw.has("junction") else "Fz"
    case["model"]["coupling"] = f"{between(rng, 0.1, 0.3)}*{{E}}*{even_shape(case, draw)}*{spin}"


@feature("twist", "twist", 0.15, lambda draw: is_shaped(draw) and draw.axes[0] == "periodic")
def twist(case, draw, rng):
    case["grid"]["twist"] = [between(rng, 0.05, 0.2), 0][: len(draw.along("periodic", "uniform"))]


@feature("rotation", "rotation", 0.25, is_plane)
def rotation(case, draw, rng):
    case["model"]["rotation"] = between(rng, 0.1, 0.3)


@feature("velocity", "velocity", 0.1)
def velocity(case, draw, rng):
    case["model"]["velocity"] = [0] * (len(draw.axes) - 1) + [between(rng, 0.1, 0.3)]


@feature("spin-orbit", "spin-orbit", 0.15)
def spin_orbit(case, draw, rng):
    case["model"]["spin_orbit"] = between(rng, 0.2, 0.5)


# Kinds of state. Each is drawn only where it is known to exist.
def keeps_nodes(draw):
    """A flow across a node fills it, and so does a coupling to a component that moves."""
    flows = draw.has("velocity") and len(draw.axes) == 1 and draw.along("periodic")
    is_driven = flows or draw.has("spin-orbit", "rotation", "twist")
    return varies(draw) and not (is_driven or draw.has("separating", "relaxed cell"))


@feature("state", "nodes", 0.08, keeps_nodes)
def nodes(case, draw, rng):
    is_ring = draw.axes[0] == "periodic"
    case["state"] = {"imprint": f"sin({wave(case, 0)})" if is_ring else "tanh(2*x/{L})"}


@feature("state", "guess", 0.05, lambda d: keeps_nodes(d) and not d.has("spin 1", "spin 2"))
def guess(case, draw, rng):
    """A junction's components have opposite signs; with equal ones, there may be no state."""
    nodes(case, draw, rng)
    cloud = "".join(f"*exp(-({'xyz'[a]}/{{L}})^2/4)" for a in draw.along("open"))
    shape = case["state"]["imprint"] + cloud
    case["state"] = {"guess": [shape, f"-{shape}"] if draw.has("junction") else shape}


@feature("state", "vortex", 0.3, lambda draw: is_plane(draw) or draw.along("disc"))
def vortex(case, draw, rng):
    """A weak gas in an oblong trap has none."""
    case["state"], model = {"winding": 1}, case["model"]
    if is_plane(draw):
        model["trap"][1] = between(rng, 1.03, 1.05)
    if "chemical_potential" in model:
        model["chemical_potential"] = np.add(model["chemical_potential"], 1.5).tolist()
    if "spin_orbit" in model:  # which makes the mass along x larger
        model["spin_orbit"] /= 4
    keys, name = (model["spinor"], "channels") if "spinor" in model else (model, "beta")
    keys[name] = (2 * np.array(keys[name])).tolist()


@feature("trap", "round", 0.7, lambda d: is_plane(d) and d.has("chosen grid"))
def round_trap(case, draw, rng):
    """It takes the radial axis, unless another feature or the state is not round."""
    case["model"]["trap"][1] = 1


def carries_current(draw):
    obstacles = "potential", "varying nonlinearity", "coupling", "separating", "relaxed cell"
    return draw.axes[0] == "periodic" and not draw.has(*obstacles)


@feature("state", "current", 0.1, carries_current)
def current(case, draw, rng):
    case["state"] = {"imprint": f"exp(i*{wave(case, 0)})"}


@feature("state", "polar", 0.25, lambda draw: draw.has("spin 1"))
def polar(case, draw, rng):
    case["state"], case["model"]["spinor"]["magnetisation"] = {"imprint": [0, 1, 0]}, 0


@feature("state", "plain imprint", 0.04)
def plain_imprint(case, draw, rng):
    """Beside a crystal, the uniform gas is stationary too, so the imprint must tell them apart."""
    case["state"] = {"imprint": f"1.2+cos({wave(case, 0)})" if draw.has("relaxed cell") else "1"}


def wave_vector(draw, rng, size):
    shares = {"periodic": size, "uniform": between(rng, 0.5, 2) * size}
    return [shares[boundary] for boundary in draw.axes if boundary in shares]


@feature("bands", "wave vectors", 0.22, is_endless)
def wave_vectors(case, draw, rng):
    sizes = between(rng, 0.1, 0.4), float(rng.choice([-0.3, 0.5, 1]))
    case["bands"] = {"points": [wave_vector(draw, rng, size) for size in sizes]}


@feature("bands", "path", 0.15, is_endless)
def path(case, draw, rng):
    case["bands"] = {"path": [wave_vector(draw, rng, size) for size in (0, 0.5)], "count": 3}


@feature("probe", "response", 0.15, varies)
def response(case, draw, rng):
    """Its curve is the same around a state that is mirrored, or moved along a ring."""
    shape = f"{{K}}*exp(i*{wave(case, 0)})" if draw.axes[0] == "periodic" else "{K}*(x/{L})^2"
    case["output"]["response"] = {"probes": [shape], "stop": 6, "width": 1.5, "count": 7}


@feature("probe", "weights", 0.06, varies)
@feature("probe", "map", 0.04, varies)
def structure_factor(case, draw, rng):
    keys = {"stop": np.pi / case["grid"]["half_width"][0], "count": 2}
    case["output"]["structure_factor"] = keys | (
        {"width": 1.5, "highest": 6} if draw.has("map") else {}
    )


feature("solver", "no mirrors", 0.15, solver__symmetry=False)
feature("solver", "slepc", 0.04, solver__method="slepc")
feature("solver", "no modes", 0.05, lambda draw: not draw.has("bands", "weights"), solver__modes=0)
feature("solver", "no amplitudes", 0.1, output__amplitudes=False)

# How a case is worded and run. random_wording.py and random_pairs.py see to these.
feature("units", "experiment", 0.3)


def has_enough_atoms(draw):
    """An experiment at a density or a μ has only a few."""
    return is_line(draw) and (draw.has("norm") or not draw.has("experiment"))


def is_contact(draw):
    others = "spin 1", "spin 2", "lhy", "dipoles", "kernel", "nonlinearity", "given mu"
    return is_line(draw) and not draw.has("experiment", "relaxed cell", *others)


@feature("thermal", "depletion", 0.08, has_enough_atoms)
@feature("thermal", "popov", 0.03, is_contact)
def thermal(case, draw, rng):
    case["thermal"] = {"temperature": between(rng, 0.3, 1)}
    if draw.has("popov"):
        case["thermal"] |= {"popov": True, "atoms": 200}
    if is_endless(draw):
        case["thermal"]["length"] = [4.0] * len(draw.along("periodic", "uniform"))


feature("parameters", "parameters", 0.25)
feature("sweep", "swept coupling", 0.08)
feature("sweep", "swept amount", 0.06, lambda draw: draw.has("experiment") or not draw.has("norm"))
feature("sweep", "swept parameter", 0.2, lambda draw: draw.has("parameters"))
feature("sweep", "swept winding", 0.3, lambda draw: draw.has("vortex"))
feature("sweep", "two sweeps", 0.15, lambda draw: draw.has("parameters"))
feature("sweep", "followed sweep", 0.04)
# With a response or a depletion, it ends at the first unstable point.
feature("sweep", "arclength", 0.04, lambda d: not (d.has("state") and d.has("probe", "thermal")))
feature("start", "start", 0.1)
feature(
    "start", "state of a result", 0.15, lambda draw: draw.has("state") and not draw.has("sweep")
)
feature("ranks", "2 ranks", 0.2)
feature("ranks", "3 ranks", 0.1)
feature("ranks", "4 ranks", 0.05)
feature("stops", "stops", 0.35)
