"""Random paths of wave vectors, most of which lie between anchors, against a dense solve.

As a command: random_bands.py FIRST_SEED COUNT
"""

from contextlib import contextmanager
from functools import reduce

import numpy as np
from random_models import main

import parbdg
from parbdg.bands.search import WaveVectorSearch


def dense_bands(result, beta, kernel, potential, mass=1):
    """ω² of one real state at every wave vector, ascending, in the basis of plane waves.

    beta: (C, C). kernel: Û of |k|, for the total density. potential: (C, *points), or less.
    """
    phi, lengths = result.phi, [len(x) * (x[1] - x[0]) for x in result.grid]
    psi = phi.reshape(len(phi), -1) * np.sqrt(result["model/density"] * np.prod(lengths))
    waves = [2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0]) for x in result.grid]
    to_waves = reduce(np.kron, [np.fft.fft(np.eye(len(k)), norm="ortho") for k in waves])

    def of_wave_number(function, q):
        """The highest wave stands for both its signs."""
        squares = [np.where(k == k.min(), k**2 + a**2, (k + a) ** 2) for k, a in zip(waves, q)]
        values = function(np.sqrt(reduce(np.add.outer, squares))).ravel()
        return to_waves.conj().T @ (values[:, None] * to_waves)

    felt = beta @ psi**2 + (of_wave_number(kernel, [0] * len(waves)) @ (psi**2).sum(0)).real
    local = felt + np.broadcast_to(potential, phi.shape).reshape(psi.shape) - result.mu[:, None]
    for q in result["bands/q"]:
        kinetic = of_wave_number(lambda k: k**2 / 2, q)
        minus = np.kron(np.diag(1 / np.resize(mass, len(psi))), kinetic) + np.diag(local.ravel())
        coupling = np.kron(beta, np.eye(len(kinetic)))
        coupling = coupling + np.kron(np.ones_like(beta), of_wave_number(kernel, q))
        plus = minus + 2 * np.outer(psi, psi) * coupling
        values, vectors = np.linalg.eigh(minus)
        root = vectors * np.sqrt(values.clip(0))
        yield np.linalg.eigvalsh(root.conj().T @ plus @ root)


def compare(result, squares, tolerance=1e-5):
    """Those that grow come first among the bands, the fastest foremost."""
    found = result["bands/omega"] ** 2 - result["bands/growth_rate"] ** 2
    expected = np.array(list(squares))[:, : found.shape[1]]
    assert np.allclose(found, expected, tolerance, tolerance), "a band is wrong or missing"


@contextmanager
def claims():
    """Notes what the anchors vouch for: at a q, so many modes and no more below some ω."""
    noted, vouch_for = [], WaveVectorSearch.vouch_for

    def noting(search, index, omega):
        count = search.count_up_to(index, omega) / (1 if search.bloch(index).is_folded else 2)
        noted.append((search.q, np.ceil(count), omega))
        vouch_for(search, index, omega)

    WaveVectorSearch.vouch_for = noting
    try:
        yield noted
    finally:
        WaveVectorSearch.vouch_for = vouch_for


def check(seed):
    rng = np.random.default_rng(seed)
    dimension, components = rng.choice([1, 1, 2]), rng.choice([1, 1, 2])
    lengths, density = rng.uniform(2, 6, dimension), rng.uniform(0.5, 2)
    own = np.exp(rng.uniform(-1.5, 2, components))
    beta = np.sqrt(np.outer(own, own)) * np.where(np.eye(components), 1, rng.uniform(-0.3, 0.8))
    depth, skew = np.exp(rng.uniform(-4, 1)), rng.choice([0, 0, rng.normal()])
    formula = "+".join(
        f"{depth * rng.uniform(0.5, 1)}*(cos({k}*{x}) + {skew}*sin({2 * k}*{x}))"
        for k, x in zip(2 * np.pi / lengths, "xy")
    )
    model = {"density": density, "beta": beta.tolist(), "potential": formula}
    if components > 1:
        model |= {"fractions": [0.6, 0.4], "masses": [1, float(rng.choice([1, 0.6, 2]))]}
    # A narrow dip takes a higher band down, and may make it grow, between any two anchors.
    kernel, place = "0*k", (rng.integers(0, 2) + rng.uniform(0.6, 0.9)) * 2 * np.pi / lengths[0]
    if rng.random() < 0.6:
        strength = rng.uniform(0.5, 1.2) * (own.min() + place**2 / 4 / density)
        width = np.pi / lengths[0] * rng.choice([0.03, 0.06])
        kernel = model["kernel"] = f"-{strength}*exp(-((k - {place})/{width})**2)"
    corners = np.array([[0, 0], [0.5, 0], [0.5, 0.5], [-0.3, 0.1]])[:, :dimension]
    path = corners[[0, 1] if rng.random() < 0.6 else [3, 1, 0]]
    points = [32] if dimension == 1 else [12, 12]
    case = {
        "grid": {"points": points, "half_width": (lengths / 2).tolist(), "boundary": "periodic"},
        "model": model,
        "solver": {"modes": int(rng.choice([1, 2, 3, 6])), "tolerance": 1e-7},
        "bands": {"path": path.tolist(), "count": int(rng.integers(9, 30))},
    }
    with claims() as noted:
        result, names = parbdg.solve(case), {"cos": np.cos, "sin": np.sin, "exp": np.exp}
    potential = eval(formula, names | dict(zip("xy", np.ix_(*result.grid))))
    of_k, masses = lambda k: eval(kernel, names | {"k": k}), model.get("masses", 1)
    squares = list(dense_bands(result, beta, of_k, potential, masses))
    compare(result, squares)
    for q, count, omega in noted:  # also above the bands, where a wrong claim would do no harm
        true = squares[np.argmin(np.linalg.norm(result["bands/q"] - q, axis=1))]
        assert not omega or true[int(count)] > omega**2 * (1 - 1e-6), "the bound does not hold"
    return f"{result['bands/verdict']} {'with' if noted else 'without'} anchors"


if __name__ == "__main__":
    main(check)
