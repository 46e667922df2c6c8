"""Sweeps of random 1D gases against a dense continuation: python tests/random_branches.py FIRST N

They must have its events, but for those that cancel between two points, and its counts.
"""

import numpy as np
from dense_branches import FEWEST_ATOMS, Branch, Gas, Lost
from random_models import main

import parbdg

_POINTS = 32


def bump(height, width, tilt=0.0, quartic=0.0):
    """As a formula and as a function."""
    text = f"{height!r}*exp(-x^2/{width!r}^2) + {tilt!r}*x + {quartic!r}*x^4"
    return text, lambda x: height * np.exp(-((x / width) ** 2)) + tilt * x + quartic * x**4


def double_well(draw):
    """Attraction breaks the mirror."""
    model = {"trap": 1, "potential": bump(draw(2, 5), draw(0.6, 0.9))}
    return 5.0, model, "beta", (-0.02, draw(-2.5, -0.8)), None


def tilted_well(draw):
    """The state in the upper well ends in a fold."""
    model = {"trap": 1, "potential": bump(draw(2, 4), draw(0.6, 0.9), draw(0.01, 0.06))}
    return 5.0, model, "beta", (draw(-2.5, -2), -0.1), "upper"


def weak_link(draw):
    """A current around a ring, up to its critical velocity and back."""
    model = {"beta": draw(5, 25), "potential": bump(draw(1, 3), draw(0.5, 0.8))}
    return np.pi, model, "velocity", (draw(0.05, 0.4), 2.2), None


def solitons(draw):
    """Their anomalous modes collide with others."""
    model = {"trap": 1, "potential": bump(draw(-1, 2), draw(0.7, 1.2), 0.0, draw(0, 0.03))}
    state = {"imprint": "x" if draw(0, 1) < 0.5 else "x^2-0.6"}
    return 5.5, model, "beta", (draw(0.3, 1), draw(6, 20)), state


def junction(draw):
    """A weak drive lets the populations part."""
    own = draw(2, 8)
    beta = [[own, other := own + draw(1, 4)], [other, own]]
    model = {"trap": 1, "beta": beta, "potential": bump(draw(0, 1), 1.0)}
    return 5.5, model, "rabi", (draw(2, 3), draw(0.2, 0.4)), None


def mixture(draw):
    """It separates."""
    own, share = draw(4, 10), draw(0.35, 0.5)
    model = {"trap": 1, "beta": [[own, 0], [0, own * draw(0.95, 1.05)]]}
    model |= {"fractions": [share, 1 - share], "potential": bump(draw(0, 1), 1.0)}
    return 5.5, model, "beta.0.1", (0.5 * own, own + draw(5, 9)), None


def given_mu(draw):
    """With a repulsive quintic term, μ turns back as the atoms grow, and the mirror is regained."""
    model = {"trap": 1, "beta": -draw(1, 2), "quintic": draw(0.8, 1.5)}
    model["potential"] = bump(draw(1, 3), 0.8)
    lowest = lowest_level(model["potential"][1])
    return 5.0, model, "chemical_potential", (lowest + draw(0.2, 0.5), lowest - 1), None


KINDS = {
    kind.__name__: kind
    for kind in (double_well, tilted_well, weak_link, solitons, junction, mixture, given_mu)
}


def lowest_level(potential):
    gas = Gas(lambda _: {"beta": 0, "trap": 1, "potential": potential}, _POINTS, 5.0, 0)
    return float(np.linalg.eigvalsh(gas.operators(0 * gas.x, np.zeros(1), 0)[0])[0])


def with_value(model, key, value):
    if key == "beta.0.1":
        return model | {"beta": [[model["beta"][0][0], value], [value, model["beta"][1][1]]]}
    return model | {key: value}


def check(seed, kind=None):
    rng = np.random.default_rng(seed)
    kind = kind or list(KINDS)[seed % len(KINDS)]
    half_width, model, key, ends, state = KINDS[kind](lambda *r: round(float(rng.uniform(*r)), 4))
    typed = with_value(model, key, ends[0]) | {"potential": model["potential"][0]}
    if "quintic" in model:
        typed["nonlinearity"] = f"{typed.pop('quintic')}*n^3/3"
    grid = {"points": _POINTS, "half_width": half_width}
    case = {"grid": grid | {"boundary": "open" if "trap" in model else "periodic"}, "model": typed}
    case["solver"] = {"modes": 2}
    if state == "upper":
        tilt = {"model.potential": f"{typed['potential']} - 0.5*x", "output.path": "upper.h5"}
        parbdg.solve(parbdg.Case(case).replace(tilt))
        case["solver"] |= {"start": "upper.h5", "follow": True}
    elif state:
        case["state"] = state
    is_branch = kind == "given_mu" or rng.uniform() < 0.6
    case["solver"]["follow"] = bool(state == "upper" or kind == "weak_link" or rng.uniform() < 0.5)
    count = int(rng.integers(4, 9))
    case["sweep"] = {"key": f"model.{key}", "start": ends[0], "stop": ends[1], "count": count}
    case["sweep"]["arclength"] = bool(is_branch)
    result = parbdg.solve(case)
    assert result.converged, result.failure

    plain = model | {"potential": model["potential"][1]}
    gas = Gas(lambda value: with_value(plain, key, value), _POINTS, half_width, ends[0])
    states = [point.phi * np.sqrt(point.get("ground_state/norm", 1)) for point in result.points]
    try:
        branch = Branch(gas, states[0], *ends)
        expected = [event for event in branch.events() if branch.is_inside(event[2])]
    except Lost:
        return "no reference"
    found = list(zip(*(result[f"sweep/events/{n}"] for n in ("kind", "value", "error", "after"))))
    if is_branch or "state" in case:
        compare_all(result, found, branch, expected, states, count)
    else:
        compare_first(found, expected)
    return f"{kind} with events" if found else kind


def compare_all(result, found, branch, expected, states, count):
    """Interval by interval."""
    values, positions = result.sweep_values[result["sweep/norm"] > FEWEST_ATOMS], []
    for psi, value in zip(states, values):
        position, distance = branch.position_of(psi, value)
        assert distance < 2e-3, f"the point at {value} is not on the branch"
        positions.append(position)
    assert np.all(np.diff(positions) > 0), "the sweep goes back"
    is_whole = values[-1] in branch.ends or len(values) == 4 * count or len(values) < len(states)
    assert is_whole, "the sweep ends within the range"
    counts = result["sweep/negative_directions"]
    assert counts[0] == branch.gas.counts(branch.rows[0])[0]
    for n in range(len(values) - 1):
        ours = [event for event in found if event[3] == n]
        theirs = [event for event in expected if positions[n] < event[0] <= positions[n + 1]]
        assert ours or counts[n] == counts[n + 1], f"the count changes after {values[n]}"
        for kind, value, error, _ in ours:
            same = [e for e in theirs if e[1] == kind and abs(e[2] - value) <= error]
            assert same, f"no {kind} at {value} ± {error}, but {theirs}"
            assert error < 1e-5 * max(abs(value), np.ptp(values)), f"the {kind} is not refined"
            theirs = [event for event in theirs if event not in same]
        for kind in {event[1] for event in theirs}:
            assert not sum(e[3] for e in theirs if e[1] == kind), f"missed: {theirs}"


def compare_first(found, expected):
    """A sweep of minima leaves the first branch where that folds or turns unstable."""
    assert bool(found) == bool(expected), f"{found}, but {expected}"
    if expected:
        (kind, value, error, _), (_, theirs, exact, _) = found[0], expected[0]
        assert kind == {"fold": "jump"}.get(theirs, theirs), f"{found}, but {expected}"
        assert abs(value - exact) <= error < 1e-5 * max(abs(value), 1), f"{found}, but {expected}"


if __name__ == "__main__":
    main(check)
