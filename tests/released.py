"""What users can see of a release: its names, flags, keys and datasets.

As a command, on a released checkout, this prints the record that tests/data/released keeps.
"""

import inspect
import json
import re
import subprocess
import sys

import h5py

import parbdg

MIXTURE = {"trap": [1], "beta": [[100, 94], [94, 97]], "rabi": 1}
ATOMS = {"atoms": [500, 500], "mass": "87 u", "trap": ["20 Hz"], "confinement": "2 kHz"}
LENGTHS = [["100 a0", "110 a0"], ["110 a0", "95 a0"]]
CASES = {
    "model": {
        "grid": {"points": [24, 20, 16], "half_width": 5},
        "model": MIXTURE | {"trap": [1, 1.2, 1.4]},
        "solver": {"modes": 3},
    },
    "soliton": {
        "grid": {"points": 128, "half_width": 8},
        "model": {"beta": -4},
        "solver": {"modes": 2},
    },
    "experiment": {
        "grid": {"points": 128, "half_width": "60 um"},
        "experiment": ATOMS | {"scattering_length": LENGTHS},
        "solver": {"modes": 3, "verify": True},
    },
    "sweep": {
        "grid": {"points": 64, "half_width": "40 um"},
        "experiment": ATOMS | {"atoms": 100, "scattering_length": "100 a0"},
        "solver": {"modes": 2},
        "sweep": {"key": "experiment.trap", "values": ["20 Hz", "21 Hz"]},
    },
}
# What bc23530 added. They keep to small grids; only the layout of their results matters.
PLANE = {"points": [32, 32], "half_width": 6}
CASES |= {
    "vortex": {
        "grid": PLANE,
        "model": {"trap": [1, 1], "beta": 8},
        "state": {"winding": 2},
        "solver": {"modes": 3},
        "output": {"structure_factor": {"stop": 2, "count": 5}},
    },
    "rotating": {
        "grid": PLANE,
        "model": {"trap": [1, 1], "beta": 20, "rotation": 0.65},
        "solver": {"modes": 2},
    },
    "spinor": {
        "grid": {"points": 64, "half_width": 8},
        "model": {"trap": 1, "spinor": {"c0": 20, "c2": 2, "quadratic_zeeman": 0.4}},
        "solver": {"modes": 3},
    },
    "droplet": {
        "grid": {"points": 128, "half_width": 12, "boundary": "open"},
        "model": {"beta": -30, "lhy": 40, "dipolar": {"strength": 2, "width": 0.5}},
        "solver": {"modes": 2},
    },
    "excited sweep": {
        "grid": {"points": 64, "half_width": "20 um"},
        "experiment": ATOMS | {"atoms": 100, "scattering_length": "100 a0"},
        "state": {"imprint": "tanh(2*x)"},
        "solver": {"modes": 2},
        "sweep": {"key": "experiment.atoms", "values": [100, 110]},
    },
}
# What e4a851a added.
CELL = {"points": 16, "half_width": 1.5707963, "boundary": "periodic"}
CASES |= {
    "bands": {
        "grid": CELL,
        "model": {"density": 1, "beta": 1, "potential": "3*sin(x)^2"},
        "solver": {"modes": 2, "verify": True},
        "bands": {"path": [[0], [0.5]], "count": 3},
    },
    "folded bands": {
        "grid": CELL,
        "model": {"density": 1, "beta": 1, "potential": "sin(2*x)^2"},
        "solver": {"modes": 2},
        "bands": {"points": [[0.25]]},
    },
    "bands of a tube": {
        "grid": {"points": [None, 24], "half_width": [None, 5], "boundary": ["uniform", "open"]},
        "experiment": ATOMS
        | {"atoms": None, "density": "2 /um", "trap": ["0 Hz", "20 Hz"]}
        | {"scattering_length": "100 a0"},
        "solver": {"modes": 2},
        "bands": {"points": [["0.2 /um"], ["0.5 /um"]]},
    },
    "threshold": {
        "grid": {"boundary": "uniform"},
        "model": {"density": 1, "kernel": "sin(k)/k"},
        "solver": {"modes": 1},
        "bands": {"path": [[3], [5]], "count": 3},
        "sweep": {"key": "model.density", "values": [15, 30]},
    },
    "response": {
        "grid": {"points": 32, "half_width": 6},
        "experiment": ATOMS | {"atoms": 100, "scattering_length": "100 a0"},
        "solver": {"modes": 2},
        "output": {
            "response": {"probes": ["x", "x^2"], "stop": "80 Hz", "width": "8 Hz", "count": 21},
            "structure_factor": {"stop": "1 /um", "count": 3, "width": "8 Hz", "highest": "80 Hz"},
        },
    },
    "relaxed cell": {
        "grid": CELL | {"points": 24, "half_width": 0.7, "cell": "relax"},
        "model": {"density": 1, "kernel": "30*sin(k)/k"},
        "solver": {"modes": 2},
    },
    "given mu": {
        "grid": {"points": 32, "half_width": 6},
        "model": {"trap": 1, "beta": 1, "nonlinearity": "0.1*n^3", "chemical_potential": 3},
        "solver": {"modes": 2},
    },
    "spin 2": {
        "grid": {"points": 32, "half_width": 6},
        "model": {"trap": 1, "spinor": {"spin": 2, "channels": [10, 9, 8], "linear_zeeman": 0.3}},
        "solver": {"modes": 2},
    },
}


def names():
    """Each public name, and each public member of a class, with its arguments."""

    def describe(item):
        if not inspect.isfunction(getattr(item, "__func__", item)):
            return []
        return [
            [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
            for each in inspect.signature(item).parameters.values()
        ]

    found = {}
    for name in parbdg.__all__:
        item = getattr(parbdg, name)
        found[name] = describe(item.__init__ if item is parbdg.Case else item)
        for member in vars(item) if inspect.isclass(item) else ():
            if not member.startswith("_") or member in ("__getitem__", "__contains__"):
                found[f"{name}.{member}"] = describe(getattr(item, member))
    return found


def flags(environment=None):
    """Each command's flags and choices, from its help."""
    found = {}
    for command in ("", "check", "show", "plot", "scaling"):
        words = [sys.executable, "-m", "parbdg", *command.split(), "--help"]
        text = subprocess.check_output(words, text=True, env=environment, timeout=60)
        choices = ",".join(re.findall(r"\{([a-z,-]+)\}", text)).split(",")
        found[command] = sorted({*re.findall(r"(?<![\w-])--?[a-z][a-z-]*", text), *choices} - {""})
    return found


def keys():
    """Each case key with its default."""
    from parbdg.case.schema import SECTIONS

    return {
        f"{section}.{name}": "required" if field.is_required() else field.default
        for section, model in SECTIONS.items()
        for name, field in model.model_fields.items()
    }


def layout(case):
    """The shape and type of each dataset and attribute in a case's result."""
    parbdg.solve(parbdg.Case(case).replace({"output.path": "layout.h5"}))
    return layout_of("layout.h5")


def layout_of(path):
    found = {}

    def note(name, item):
        if isinstance(item, h5py.Dataset):
            found[name] = [list(item.shape), "text" if item.dtype.kind == "S" else item.dtype.name]
        for key, value in item.attrs.items():
            found[f"{name}@{key}"] = [[], "text" if isinstance(value, str) else value.dtype.name]

    with h5py.File(path) as file:
        note("", file)
        file.visititems(note)
    return found


if __name__ == "__main__":
    record = {"names": names(), "flags": flags(), "keys": keys()}
    print(json.dumps(record | {"layouts": {name: layout(case) for name, case in CASES.items()}}))
