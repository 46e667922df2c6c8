"""The ways to write one drawn case down, all of which must give the same numbers."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

# An experiment has 87Rb in a trap whose length is about a micrometre, as it is without a trap.
HERTZ, CONFINEMENT, ATOMS, SPRING = 116.0, 6.25, 200, 110.0
FORMULAS = "potential", "kernel", "nonlinearity", "coupling"
NAMES = {"E": "quantum", "K": "lift", "L": "span", "V": "room"}


class Wording(NamedTuple):
    is_warm: bool = True  # with the draw's sweep and start
    is_named: bool = True  # with the draw's parameters
    printed: Any = None  # an experiment's result, whose model then stands in its place
    is_short: bool = False  # a periodic axis of length 1 stands for a uniform one
    is_earlier: bool = False  # the case whose result is the start


def written(draw, wording):
    case = draw.case()
    if draw.has("parameters"):  # they need a formula
        case["model"].setdefault("potential", "0.1*{K}")
        case["model"]["potential"] = "{size}*" + case["model"]["potential"]
    if wording.is_earlier:
        make_earlier(case, draw)
    meanings = dict.fromkeys(NAMES, 1)
    if wording.printed:
        meanings = to_printed_model(case, draw, wording.printed)
    elif draw.has("experiment"):
        meanings = to_experiment(case, draw)
    if wording.is_short:
        shorten(case, draw)
    meanings["size"] = 1
    if draw.has("parameters") and wording.is_named:
        case["parameters"] = {NAMES.get(key, key): value for key, value in meanings.items()}
        meanings = {key: NAMES.get(key, key) for key in meanings}
    case = filled(case, {key: f"({value})" for key, value in meanings.items()})
    if draw.has("chosen grid"):
        grid, uniform = case["grid"], draw.along("uniform")
        grid["points"] = [
            n if wording.is_short and a in uniform else None for a, n in enumerate(grid["points"])
        ]
        for a in draw.along("open"):
            grid["half_width"][a] = None
    if wording.is_warm and not wording.is_earlier:
        add_start(case, draw)
        add_sweep(case, draw)
    return case


def filled(item, meanings):
    if isinstance(item, dict):
        return {key: filled(value, meanings) for key, value in item.items()}
    if isinstance(item, list):
        return [filled(value, meanings) for value in item]
    return item.format(**meanings) if isinstance(item, str) else item


def make_earlier(case, draw):
    """A little weaker, on fewer points, and with nothing but its modes."""
    model = case["model"]
    keys, name = (model["spinor"], "channels") if "spinor" in model else (model, "beta")
    keys[name] = (0.9 * np.array(keys[name])).tolist()
    case["grid"]["points"] = [n and n - 2 for n in case["grid"]["points"]]
    case["output"] = {}
    case.pop("thermal", None)
    if case.pop("bands", None) and draw.axes == ["uniform"]:
        case["solver"]["modes"] = 0


def add_start(case, draw):
    if draw.has("state of a result"):
        case["state"] = {"result": f"earlier-{draw.seed}.h5"}
    elif draw.has("start"):
        case["solver"]["start"] = f"earlier-{draw.seed}.h5"


def add_sweep(case, draw):
    """It ends at the case's own value."""
    if not draw.has("sweep"):
        return
    section = "experiment" if "experiment" in case else "model"
    gas = case[section]
    if draw.has("swept parameter"):
        key = ["parameters", "size"]
    elif draw.has("swept winding"):
        key = ["state", "winding"]
    elif draw.has("swept amount"):
        key = [section, next(k for k in ("atoms", "density", "chemical_potential") if k in gas)]
    elif "spinor" in gas:
        key = [section, "spinor", "a_2" if section == "experiment" else "channels"]
    else:
        key = [section, "scattering_length" if section == "experiment" else "beta"]
    while isinstance(own := reduce(lambda item, part: item[part], key, case), list):
        key.append(len(own) - 1)
    number, _, unit = str(own).partition(" ")
    factors = [0.9, 0.95, 1][int(draw.numbers("sweep").random() < 0.75) :]
    values = [f"{f * float(number)!r} {unit}" if unit else f * own for f in factors]
    values = [0, own] if draw.has("swept winding") else values
    case["sweep"] = {"key": ".".join(map(str, key)), "values": values}
    case["sweep"] |= {"arclength": True} if draw.has("arclength") else {}
    if draw.has("two sweeps"):
        case["sweep"] = [{"key": "parameters.size", "values": [0.9, 1]}, case["sweep"]]
    case["solver"]["follow"] = draw.has("followed sweep")


def shorten(case, draw):
    grid = case["grid"]
    grid["boundary"][-1], grid["points"][-1], grid["half_width"][-1] = "periodic", 4, 0.5
    if draw.axes == ["uniform"] and draw.has("spin-orbit"):  # as is the default there
        grid["twist"] = "relax"
    for q in case.get("bands", {}).get("points") or case.get("bands", {}).get("path", ()):
        q[-1] /= 2 * np.pi


def convert_other_keys(case, draw, length, frequency, wave_number):
    """Those outside the model that have a dimension; each function gives one kind its unit."""
    case["grid"]["half_width"] = [half and length(half) for half in case["grid"]["half_width"]]
    response, bragg = (case["output"].get(key, {}) for key in ("response", "structure_factor"))
    for keys, names in ((response, {"stop", "width"}), (bragg, {"highest", "width"})):
        keys |= {name: frequency(keys[name]) for name in names & keys.keys()}
    if thermal := case.get("thermal"):
        thermal["temperature"] = frequency(thermal["temperature"])
        thermal |= {key: each(thermal[key], length) for key in thermal.keys() & {"length"}}
    if bragg:
        bragg["stop"] = wave_number(bragg["stop"])
    if "bands" in case and draw.along("uniform"):
        for q in case["bands"].get("points") or case["bands"]["path"]:
            q[-1] = wave_number(q[-1])


def in_hertz(values):
    return each(values, lambda value: f"{value * HERTZ!r} Hz")


def each(values, convert):
    return [each(v, convert) for v in values] if isinstance(values, list) else convert(values)


def to_experiment(case, draw):
    """Roughly the same gas, in a laboratory's numbers. Returns what the formulas' signs mean."""
    model, dimension = case.pop("model"), len(draw.axes)
    atoms = ATOMS if draw.has("norm") else 1
    per_beta = (2 * np.pi / CONFINEMENT) ** ((3 - dimension) / 2) / (4 * np.pi * atoms)

    def as_length(betas):
        return each(betas, lambda beta: f"{beta * per_beta:.6g} um")

    gas = {"mass": ["87Rb", "41K"] if draw.has("two masses") else "87Rb"}
    gas |= {key: model[key] for key in FORMULAS if key in model}
    frequencies = "trap", "rabi", "detuning", "rotation", "chemical_potential"
    gas |= {key: in_hertz(model[key]) for key in frequencies if key in model}
    shares = model.get("fractions")
    if "density" in model:
        densities = [share * model["density"] for share in shares] if shares else model["density"]
        gas["density"] = each(
            densities, lambda value: f"{value!r} /um^{len(draw.along('periodic', 'uniform'))}"
        )
    elif draw.has("norm"):
        gas["atoms"] = [share * atoms for share in shares] if shares else atoms
    if spinor := model.get("spinor"):
        lengths = {f"a_{2 * s}": a for s, a in enumerate(as_length(spinor.pop("channels")))}
        fields = {key: in_hertz(value) for key, value in spinor.items() if "zeeman" in key}
        gas["spinor"] = spinor | lengths | fields
    else:
        gas["scattering_length"] = as_length(model["beta"])
    if dimension < 3:
        gas["confinement"] = in_hertz(CONFINEMENT)
        if draw.has("two masses"):  # equal widths, as dipoles need
            rows = [[in_hertz(CONFINEMENT * ratio)] for ratio in (1, 86.909180531 / 40.961825258)]
            gas["confinement"] = [row * (3 - dimension) for row in rows]
    if dipolar := model.get("dipolar"):
        lengths = as_length(
            [dipolar["strength"], 0] if draw.has("two masses") else dipolar["strength"]
        )
        gas["dipolar"] = {"length": lengths, "direction": dipolar["direction"]}
    if "lhy" in model:  # a model has only Petrov's form
        gas["lhy"] = True if draw.components == 1 else "petrov"
    if "spin_orbit" in model:
        gas["spin_orbit"] = f"{model['spin_orbit']} /um"
    if "velocity" in model:
        gas["velocity"] = [f"{0.73 * value!r} mm/s" for value in model["velocity"]]
    case["experiment"] = gas
    convert_other_keys(case, draw, "{!r} um".format, in_hertz, "{!r} /um".format)
    return {
        "E": in_hertz(1),
        "K": f"mass*(2*pi*{SPRING} Hz)^2*(1 um)^2",
        "L": "1 um",
        "V": f"(1 um)^{dimension}/{atoms}",
    }


def to_printed_model(case, draw, result):
    """With the numbers and the units that an experiment's result states."""
    model = case["model"]
    micron, hertz = 1e-6 / float(result["units/length_m"]), 1 / float(result["units/frequency_hz"])

    def printed(key):
        return np.asarray(result[f"model/{key}"]).tolist()

    for key in model.keys() - {*FORMULAS, "spinor", "dipolar"}:
        model[key] = printed(key)
    for key in model.get("dipolar", ()):
        model["dipolar"][key] = printed(f"dipolar/{key}")
    if spinor := model.get("spinor"):
        spinor |= {key: printed(f"spinor/{key}") for key in spinor if "zeeman" in key}
        if spinor["spin"] == 1:
            del spinor["channels"]
            spinor |= {key: printed(f"spinor/{key}") for key in ("c0", "c2")}
        else:  # each multipole is a polynomial in F₁·F₂, which has one value per channel
            x, (c0, c1, c2) = np.array([-6, -3, 4]), printed("spinor/multipoles")
            spinor["channels"] = (c0 + c1 * x + c2 * (x**2 + x / 2 - 12) * 10 / 21).tolist()
    lifts = [f"({m * (SPRING * hertz * micron) ** 2!r})" for m in printed("masses")]
    if "potential" in model:
        model["potential"] = [model["potential"].replace("{K}", lift) for lift in lifts]
    if response := case["output"].get("response"):
        response["probes"] = [
            [p.replace("{K}", lift) for lift in lifts] for p in response["probes"]
        ]
    convert_other_keys(
        case, draw, lambda x: x * micron, lambda f: f * HERTZ * hertz, lambda k: k / micron
    )
    return {"E": HERTZ * hertz, "L": micron, "V": micron ** len(draw.axes)}
