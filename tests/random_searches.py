"""The state itself, on random models: the lowest is found, and one that exists is never denied.

As a command: random_searches.py FIRST_SEED COUNT [KIND]
"""

import numpy as np
from dense_formulas import Formulas, Spinor
from random_models import main
from support import STATES, TERMS, make_case

import parbdg

STARTS, STEPS = 30, 500


def pair(rng, size, mixing):
    own = size * rng.uniform(0.85, 1.15, 2)
    return (np.sqrt(np.outer(own, own)) * np.where(np.eye(2), 1, mixing)).tolist()


def mixture(rng):
    model = {"beta": pair(rng, rng.uniform(10, 60), rng.uniform(1.05, 2))}
    if rng.random() < 0.4:
        model |= {"rabi": rng.uniform(0.1, 2), "detuning": rng.choice([0, rng.normal() / 5])}
    else:
        model["fractions"] = rng.dirichlet([4, 4]).tolist()
    if rng.random() < 0.25:
        return make_case([24, 24], 5, trap=[1, rng.choice([1, rng.uniform(1, 1.4)])], **model)
    return make_case([64], 8, trap=[1], **model)


def wells(rng):
    depth, k, phase = rng.uniform(1, 4), rng.uniform(0.6, 1.3), rng.choice([0, rng.uniform(0, 3)])
    potential = f"{depth}*cos({k}*x + {phase})^2"
    return make_case([96], 8, trap=[0.4], beta=-rng.uniform(0.5, 3), potential=potential)


def supersolid(rng):
    beta = rng.uniform(100, 400)
    dipolar = {"strength": beta * rng.uniform(1.3, 2.2), "width": rng.uniform(0.4, 0.7)}
    model = {"beta": beta, "lhy": beta * rng.uniform(0.3, 1), "dipolar": dipolar}
    dipolar["direction"] = [rng.choice([0, 1]), 0, 0.3]
    case = make_case([128], rng.uniform(7, 11), trap=[rng.choice([0, 1])], **model)
    case["grid"]["boundary"] = "periodic"
    return case


def rotating(rng):
    model = {"trap": [1, rng.choice([1, rng.uniform(1, 1.4)])], "beta": rng.uniform(10, 70)}
    return make_case([32, 32], 5.8, rotation=rng.uniform(0.4, 0.8), **model)


def stripes(rng):
    k = rng.uniform(0.7, 1.4)
    model = {"beta": pair(rng, rng.uniform(10, 50), rng.uniform(0.2, 1.1)), "spin_orbit": k}
    model["rabi"] = rng.uniform(0.2, 1.8) * k**2
    if rng.random() < 0.5:
        return make_case([80], rng.uniform(8, 20), trap=[0], **model)
    return make_case([80], 11, trap=[0.6], **model)


def spinor(rng):
    c0 = rng.uniform(10, 80)
    keys = {"c0": c0, "c2": c0 * rng.choice([-1, 1]) * rng.uniform(0.03, 0.3)}
    keys |= {"quadratic_zeeman": rng.uniform(-1, 1.5), "magnetisation": rng.choice([0, 0.3, 0.7])}
    return make_case([48], 8, trap=[1], spinor=keys)


def soft_cores(rng):
    size, reach = rng.uniform(100, 400), rng.uniform(0.7, 1.3)
    kernel = f"{size}*exp(-({reach}*k)**2/8)*(1 - ({reach}*k)**2/6)"
    case = make_case([128], rng.uniform(7, 11), trap=[rng.choice([0, 1])], beta=5, kernel=kernel)
    case["grid"]["boundary"] = "periodic"
    return case


def higher_spin(rng):
    f, g = int(rng.choice([2, 2, 3])), rng.uniform(10, 40)
    keys = {"spin": f, "channels": (g * rng.uniform(0.75, 1.25, f + 1)).tolist()}
    keys |= {"quadratic_zeeman": rng.normal() / 4}
    keys |= {"magnetisation": rng.uniform(0, 1.4)} if rng.random() < 0.5 else {"linear_zeeman": 0.2}
    return make_case([32], 6, trap=[1], spinor=keys)


def energies(model, grid, state, rng):
    """That of `state`, and the lowest of random starts; no code of parbdg has a part in either.

    The starts descend all at once, with a preconditioner and momentum.
    """
    x, spinor = np.ix_(*grid), model.get("spinor", {})
    f = spinor.get("spin", 1)
    count = 2 * f + 1 if spinor else len(np.atleast_1d(model["beta"]))
    shape, cell = (STARTS, count, *map(len, grid)), np.prod([axis[1] - axis[0] for axis in grid])
    extra = eval(model.get("potential", "0").replace("^", "**"), {"x": x[0], "cos": np.cos})
    kind = Spinor if "channels" in spinor else Formulas
    equations, quartic = (
        kind(m, grid, np.ones(shape[1:]), extra) for m in (model, model | {"lhy": 0})
    )
    kinetic, m = sum(k**2 for k in equations.k) / 2, np.arange(f, -f - 1, -1)[:, None]

    def total(f):
        return cell * np.sum(f.real, tuple(range(1, f.ndim)), keepdims=True)

    def weights():
        if "fractions" in model:
            return [row.reshape(equations.column) for row in np.eye(count)]
        return [1, m - spinor["magnetisation"]] if "magnetisation" in spinor else [1]

    def normalised(psi):
        if "fractions" in model:
            return sum(
                w * psi * np.sqrt(share / total(w * abs(psi) ** 2))
                for w, share in zip(weights(), model["fractions"])
            )
        for spin in weights()[1:] * 8:  # Newton's method on the magnetisation
            mean, square = (total(spin**n * abs(psi) ** 2) for n in (1, 2))
            psi = psi * np.exp(-spin * (mean / (2 * square + 1e-30)).clip(-1, 1))
        return psi / np.sqrt(total(abs(psi) ** 2))

    def evaluated(psi):
        linear, pairs = equations.linear(psi), quartic.interaction(psi)
        lhy = equations.interaction(psi) - pairs if "lhy" in model else 0
        gradient = linear + pairs + lhy
        for normal in (w * psi for w in weights()):
            gradient -= normal * total(normal.conj() * gradient) / (total(abs(normal) ** 2) + 1e-30)
        return total(psi.conj() * (linear + pairs / 2 + lhy / 2.5)), gradient

    state = state[None].astype(complex)
    assert np.abs(normalised(state) - state).max() < 1e-8, "the state has other atoms"
    own, gradient = evaluated(state)
    assert total(abs(gradient) ** 2) < 1e-14, "the state is not stationary"
    noise = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    smoothness = 10 ** rng.uniform(-0.7, 0.7, (STARTS, *[1] * (len(shape) - 1)))
    damping = 1 / np.sqrt(1 + (equations.potential - equations.potential.min()) / 10)
    psi = normalised(damping**6 * equations.filtered(np.exp(-smoothness * kinetic), noise))
    (energy, gradient), velocity, rate = evaluated(psi), 0 * psi, 0 * smoothness + 0.3
    for _ in range(STEPS):
        velocity = 0.9 * velocity - rate * damping * equations.filtered(
            1 / (kinetic + 10), damping * gradient
        )
        trial = normalised(psi + velocity)
        new_energy, new_gradient = evaluated(trial)
        is_lower = new_energy < energy
        velocity, rate = (trial - psi) * is_lower, rate * np.where(is_lower, 1.03, 0.7)
        psi, gradient = np.where(is_lower, trial, psi), np.where(is_lower, new_gradient, gradient)
        energy = np.minimum(energy, new_energy)
    return own.item(), energy.min()


def check_lowest(rng, case):
    case["solver"]["modes"] = 0
    result = parbdg.solve(case)
    own, lowest = energies(case["model"], result.grid, result.phi, rng)
    assert abs(result.energy - own) < 1e-10 * (1 + abs(own)), f"the state has the energy {own}"
    excess = own - lowest
    # The grid sets turned or moved copies of one state apart by about the square of their ω.
    pinning = np.sum(result.get("symmetry_modes/omega", np.zeros(1)) ** 2)
    assert excess < 1e-6 + pinning, f"a state lies lower by {excess:.1e}"
    return excess > -1e-5


def check_excited(rng):
    """A known state, from an imprint that is displaced at random."""
    turn = np.exp(1j * rng.choice([0, rng.uniform(0, 2 * np.pi)]))
    z = f"(x+i*y)*({turn.real}+i*{turn.imag})"
    a, b = rng.uniform(1.0, 1.8), rng.uniform(-0.3, 0.3)
    known, imprint, verdict = [
        (
            STATES["exists/off-centre-vortex"],
            f"{z}-{rng.uniform(1.1, 1.6)}",
            "energetically unstable",
        ),
        (STATES["exists/vortex-dipole"], f"(x-{a}+i*y)*(x+{a}-i*y)", "energetically unstable"),
        (STATES["verdict/free-pair"], f"({z})^2-{rng.uniform(0.6, 1.8)}", "stable"),
        (TERMS["excited/dark-soliton"], f"tanh(3*(x-{9 * b}))", "energetically unstable"),
    ][rng.choice(4, p=[0.25, 0.2, 0.25, 0.3])]
    accuracy = 10.0 ** -rng.integers(2, 7)
    solver = {"modes": 1, "accuracy": accuracy}
    case = {"model": known["case"]["model"], "state": {"imprint": imprint}, "solver": solver}
    result = parbdg.solve(case)
    assert abs(result.energy - known["energy"]) < 1e-4 + accuracy, f"another state from {imprint}"
    assert result["stability/verdict"] == verdict, f"{result['stability/verdict']} from {imprint}"


def check_split(rng):
    """A triple winding in a trap of 1.5 to 1, turned at random, is a row of three vortices."""
    angle, sign = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)]), int(rng.choice([-1, 1]))
    stiff = f"(x*({np.cos(angle)})+y*({np.sin(angle)}))"
    model = {"trap": [1, 1], "beta": 20, "potential": f"0.625*{stiff}^2"}
    solver = {"modes": 1, "accuracy": 10.0 ** -rng.integers(2, 5)}
    result = parbdg.solve({"model": model, "state": {"winding": 3 * sign}, "solver": solver})
    # By Newton's method with the dense Hessian of dense_complex.py, on 28×44 points.
    assert abs(result.energy - 5.095975) < 1e-5 + solver["accuracy"], f"another state at {angle}"
    assert result["ground_state/vortices"][:, -1].tolist() == [sign] * 3
    assert result["stability/verdict"] == "energetically unstable"


EXCITED = {"excited": check_excited, "split": check_split}
LOWEST = {kind.__name__: kind for kind in (mixture, wells, supersolid, rotating, stripes, spinor)}
KINDS = [*LOWEST, "excited"]
LOWEST |= {"soft_cores": soft_cores, "higher_spin": higher_spin}  # drawn only by name


def check(seed, kind=None):
    rng = np.random.default_rng(seed)
    drawn = rng.choice(KINDS, p=[0.18, 0.1, 0.17, 0.1, 0.2, 0.17, 0.08])
    if (kind := kind or str(drawn)) in EXCITED:
        EXCITED[kind](rng)
        return kind
    try:
        is_matched = check_lowest(rng, LOWEST[kind](rng))
    except AssertionError as error:
        raise AssertionError(f"{kind}: {error}") from None
    return kind if is_matched else "below the reference"


if __name__ == "__main__":
    main(check)
