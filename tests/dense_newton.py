"""A search for an excited state by Newton's method with the dense Hessian, without parbdg."""

import numpy as np
from dense_complex import Equations

_MOST_STEPS, _LONGEST_STEP = 25, 0.25  # the second against the state's norm
# Of x against y in a start. In an oblong trap, a vortex near its onset is almost a soliton.
_ASPECTS = 1, 2.5, 0.4


def energies_by_newton(case, grid):
    """Of the states with the case's windings or nodes to which a few starts lead."""
    model, x = case["model"], np.ix_(*grid)
    count = 3 if "spinor" in model else len(model["beta"])
    found = []
    for aspect in _ASPECTS if "winding" in case["state"] else [1]:
        start = imprint(case["state"], count, x, aspect) * np.exp(-sum(x_a**2 for x_a in x) / 2.5)
        if model.get("rabi", 0) > 0:
            start[1] *= -1
        equations = converged(model, grid, start)
        if equations and all(map(has_pattern, equations.psi, start)):
            found.append(energy(equations))
    return found


def imprint(state, count, x, aspect):
    if "winding" in state:
        windings = np.broadcast_to(state["winding"], count)
        shapes = [(aspect * x[0] + 1j * np.sign(n) * x[1]) ** abs(n) for n in windings]
    else:
        formulas = np.broadcast_to(state["imprint"], count)
        shapes = [eval(formula, {"x": x[0], "tanh": np.tanh}) for formula in formulas]
    return np.array([shape + 0j * sum(x) for shape in shapes])


def normalised(model, grid, psi):
    cell = np.prod([x[1] - x[0] for x in grid])
    atoms = cell * np.sum(np.abs(psi) ** 2, tuple(range(1, psi.ndim)), keepdims=True)
    if "fractions" in model:
        return psi * np.sqrt(np.reshape(model["fractions"], atoms.shape) / atoms)
    return psi / np.sqrt(atoms.sum())


def converged(model, grid, psi):
    """The equations around the state that `psi` leads to, or None."""
    for _ in range(_MOST_STEPS):
        equations = Equations(model, grid, psi := normalised(model, grid, psi))
        if equations.residual < 1e-9:
            return equations
        rest, hessian, _ = equations.matrices()
        gradient = (equations.linear(psi) + equations.interaction(psi)).ravel()
        real, imaginary = np.split(
            rest @ np.linalg.solve(hessian, np.hstack([gradient.real, gradient.imag]) @ rest), 2
        )
        step = (real + 1j * imaginary).reshape(psi.shape)
        psi = psi - step * min(1, _LONGEST_STEP * np.linalg.norm(psi) / np.linalg.norm(step))
    return None


def energy(equations):
    """With contact interactions."""
    psi = equations.psi
    image = equations.linear(psi) + equations.interaction(psi) / 2
    return np.vdot(psi, image).real / np.vdot(psi, psi).real


def has_pattern(psi, start):
    """Whether a component winds as its start does, or changes its sign as often along x."""
    if np.abs(start.imag).max() > 1e-9:
        return is_complex(psi) and winding(psi) == winding(start)
    return not is_complex(psi) and sign_changes(psi) == sign_changes(start)


def is_complex(psi):
    return abs(np.sum(psi**2)) < (1 - 1e-8) * np.sum(np.abs(psi) ** 2)


def winding(psi):
    """Around the middle half of the box."""
    inner = psi[tuple(slice(n // 4 + 1, n - n // 4) for n in psi.shape)]
    loop = np.concatenate([inner[:, 0], inner[-1], inner[::-1, -1], inner[0, ::-1]])
    return round(np.angle(np.roll(loop, -1) * loop.conj()).sum() / (2 * np.pi))


def sign_changes(psi):
    line = psi if psi.ndim == 1 else psi[:, psi.shape[1] // 2]
    line = (line / line[np.argmax(np.abs(line))]).real
    return np.count_nonzero(np.diff(np.sign(line[np.abs(line) > 0.02])))
