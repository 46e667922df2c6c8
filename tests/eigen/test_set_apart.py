"""The search for zero, anomalous and unstable modes, on Hessians whose modes are known exactly."""

import json
from contextlib import ExitStack, closing, contextmanager
from itertools import islice

import numpy as np
import pytest
from mpi4py import MPI
from scipy.linalg import expm, null_space, orth
from support import slow

from parbdg.eigen.apart import find_set_apart
from parbdg.eigen.pair import Pair, turned
from parbdg.eigen.progress import SearchState, run
from parbdg.eigen.ritz import ritz_modes
from parbdg.eigen.shell import shell_matrix
from parbdg.parallel.group import Group

SIZE, TOLERANCE = 100, 1e-9


def oscillators(stiffness, inertia, couplings=(), seed=0):
    """The Hessian of Σ (a x² + b p²)/2 + Σ c x x', with ω² = ab, in scrambled coordinates.

    Ordinary oscillators fill it up. Also returns the matrix whose columns are each x and p.
    """
    ordinary = np.linspace(1.5, 40, SIZE - len(stiffness))
    hessian = np.diag(np.concatenate([stiffness, ordinary, inertia, ordinary]))
    for i, k, strength in couplings:
        hessian[i, k] = hessian[k, i] = strength
    noise = np.random.default_rng(seed).normal(size=hessian.shape) / 150
    canonical = expm(turned(noise + noise.T))
    return canonical.T @ hessian @ canonical, np.linalg.inv(canonical)


@contextmanager
def pair_of(hessian):
    size, weights = len(hessian), 1 / (np.abs(np.diagonal(hessian)) + 1)

    def precondition(rows, out, *_):
        out[...] = weights * rows

    def correct(_, residuals, out):
        for rows, target in zip(residuals, out):
            precondition(rows, target)

    with ExitStack() as cleanup:
        matrices = [
            shell_matrix(lambda rows, out, m=m: np.matmul(rows, m, out=out), size, MPI.COMM_SELF)
            for m in (hessian, turned(turned(hessian).T))
        ]
        for matrix in matrices:
            cleanup.callback(matrix.destroy)
        yield Pair(
            Group(MPI.COMM_SELF),
            tuple(matrices),
            (precondition, precondition),
            np.empty((0, size)),
            lambda seeds: np.array([np.random.default_rng(s).normal(size=size) for s in seeds]),
            size,
            floor=2 * np.finfo(float).eps * np.linalg.norm(hessian, 2),
            interior_corrector=correct,
            is_complex=True,
        )


def search(pair, progress, null=None):
    null = np.empty((0, pair.local_size)) if null is None else null
    focus = np.ones(pair.local_size)
    return find_set_apart(pair, (null, turned(null)), focus, TOLERANCE, 500, progress)


def through_a_file(progress):
    rows = {name: rows.copy() for name, rows in progress.rows.items()}
    return SearchState(rows, json.loads(json.dumps(progress.numbers)))


def mixed_example():
    """A free motion, an imaginary mode, two anomalous ones, and a quartet."""
    hessian, axes = oscillators([0, -4, -0.7, -9, 1, -1], [2, 1, -0.7, -9, 1, -1], [(4, 5, 0.5)])
    motion = axes[:, 0] / np.linalg.norm(axes[:, 0])
    return hessian, motion[None], np.sort_complex([2j, -0.7, -9, np.sqrt(1 + 0.5j)])


@pytest.mark.parametrize("steps_per_job", [1, 20])
def test_a_chain_of_short_jobs_finds_the_modes(steps_per_job):
    hessian, null, exact = mixed_example()
    with pair_of(hessian) as pair:
        unbroken = sum(1 for _ in search(pair, SearchState(), null))
        progress, taken = SearchState(), [steps_per_job]
        while taken[-1] == steps_per_job:
            with closing(search(pair, progress, null)) as steps:
                taken.append(sum(1 for _ in islice(steps, steps_per_job)))
                progress = through_a_file(progress)
            assert sum(taken) < 5 * unbroken
        apart = run(search(pair, progress, null))
    assert len(taken) > 2
    assert apart.krein.negative == 7 and len(apart.zero.omega) == 1
    assert np.abs(np.sort_complex(apart.krein.omega) - exact).max() < 1e-9


def test_a_finished_search_is_restored_without_a_step():
    hessian, null, _ = mixed_example()
    with pair_of(hessian) as pair:
        first, counts = run(search(pair, progress := SearchState(), null)), pair.group.meter.counts
        assert not list(search(pair, through_a_file(progress), null))
        counts.clear()
        again = run(search(pair, through_a_file(progress), null))
    assert counts["operator_applications"] <= 3 * len(first.block.f)
    assert np.array_equal(first.krein.omega, again.krein.omega)
    assert np.allclose(first.block.f, again.block.f, rtol=0, atol=1e-14)


def assert_positive_off(apart, hessian):
    """The block's span is invariant, and the Hessian is not negative apart from it."""
    rest = np.eye(len(hessian))
    if block := apart.block:
        rest = null_space(block.g).T
        assert np.abs(orth(block.f.T).T @ hessian @ rest.T).max() < 10 * TOLERANCE
    assert np.linalg.eigvalsh(rest @ hessian @ rest.T)[0] > -1e-12


@pytest.mark.parametrize("inertia", [2, -2])
@pytest.mark.parametrize("stiffness", [slow(1e-6), 1e-11, 0, slow(-1e-11), -3e-9, slow(-1e-6)])
def test_a_mode_passes_through_zero(stiffness, inertia):
    hessian, _ = oscillators([stiffness, -3], [inertia, -3])
    with pair_of(hessian) as pair:
        apart = run(search(pair, SearchState()))
    square, krein = stiffness * inertia, apart.krein
    soft = [1j * np.sqrt(-square)] if square < 0 else [-np.sqrt(square)] * (stiffness < 0)
    assert np.sort_complex(krein.omega) == pytest.approx([-3, *soft], rel=1e-3)
    assert krein.negative == 2 + (stiffness < 0) + (inertia < 0)
    assert krein.free == (stiffness == 0 and inertia < 0)
    assert_positive_off(apart, hessian)


@pytest.mark.parametrize("excess", [slow(1e-6), 1e-11, 0, -1e-11, slow(-1e-6)])
def test_two_modes_collide(excess):
    """With ω² = 2.5 ± √(2.25 - c²)."""
    hessian, _ = oscillators([1, -4], [1, -1], [(0, 1, np.sqrt(2.25 + excess))])
    with pair_of(hessian) as pair:
        apart = run(search(pair, SearchState()))
    exact = np.sqrt(2.5 + np.sqrt(-excess + 0j)) * (1 if excess > 0 else -1)
    assert apart.krein.omega == pytest.approx([exact], abs=1e-8) and apart.krein.negative == 2
    assert bool(apart.krein.omega.imag) == (excess > 0)


@pytest.mark.parametrize("split", [0, 5e-8])
def test_an_anomalous_mode_among_ordinary_ones_of_its_frequency(split):
    frequencies = [-1, 1 + split, 1 + split, 1 - split]
    hessian, _ = oscillators(frequencies, frequencies)
    with pair_of(hessian) as pair:
        apart = run(search(pair, SearchState()))
    assert apart.krein.omega == pytest.approx([-1], abs=1e-12) and len(apart.block.f) == 2
    assert_positive_off(apart, hessian)


def test_a_growth_within_the_states_own_error_is_none():
    hessian, _ = oscillators([1e-7], [-1])
    none, focus = np.empty((0, 2 * SIZE)), np.ones(2 * SIZE)
    with pair_of(hessian) as pair:
        firm, vague = (
            run(find_set_apart(pair, (none, none), focus, 1e-4, 500, SearchState(), error)).krein
            for error in (0, 1e-6)
        )
    assert firm.omega == pytest.approx([1j * np.sqrt(1e-7)], rel=1e-2)
    assert not len(vague.omega) and vague.free == vague.negative == 1


@pytest.mark.parametrize(
    ("stiffness", "inertia", "exact"),
    [
        ([0, 4], [2, 1], [0, 2]),
        ([0, 0, 4], [2, -1, 1], [0, 0, 2]),
        ([0, 0, -4], [0, 1, 1], [2j, 0, 0]),
        ([5e-11, 1, -1, 1], [2, 1, -1, 1], [-1, 1e-5, 1, 1]),
        ([-1, -4, 0], [1, 1, 1], [2j, 1j, 0]),
    ],
)
def test_the_small_problem_gives_each_mode_once(stiffness, inertia, exact):
    size = 2 * len(stiffness)
    noise = np.random.default_rng(0).normal(size=(size, size)) / 10
    canonical = expm(turned(noise + noise.T))
    energy, norm = canonical.T @ np.diag([*stiffness, *inertia]) @ canonical, turned(np.eye(size))
    omega, vectors, _ = ritz_modes(energy, 1j * norm.T, 1e-14)
    assert omega == pytest.approx(exact, rel=1e-4, abs=0)
    assert np.abs(vectors @ energy - 1j * omega[:, None] * turned(vectors)).max() < 1e-12


@pytest.mark.parametrize("inertia", [[1, 1, 1], [1, -1, 3e-15], [5e-15, 2e-15, -6e-15]])
def test_energies_at_the_edge_of_their_error_neither_add_nor_lose_a_mode(inertia):
    norm = 1j * turned(np.eye(8)).T
    for stiffness in np.random.default_rng(0).uniform(-2e-14, 2e-14, (30, 3)):
        omega = ritz_modes(np.diag([*stiffness, 1, *inertia, 4]), norm, 4e-15).omega
        assert omega == pytest.approx([0, 0, 0, 2], abs=2e-7)
