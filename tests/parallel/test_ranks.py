"""Any number of ranks gives the same file, and no failure hangs."""

import numpy as np
import pytest
from dense import check_file
from support import REFERENCE, cli, mixture, reference_case, refusal, script, slow, write

import parbdg

UNEVEN = mixture((26, 20, 22), [6, 5, 5], 8, trap=[1, 1.2, 1.4], fractions=[0.2, 0.8])


def assert_same_as_on_one_rank(case, ranks, **options):
    done = cli(write(case), ranks=ranks, **options)
    alone, shared = parbdg.solve(case), parbdg.load("case.h5")
    assert np.abs(check_file("case.h5", case["model"]) - alone.omega).max() < 1e-10
    assert np.abs(np.asarray(shared.u) - np.asarray(alone.u)).max() < 1e-6
    for label in ("character", "angular_momentum", "name"):
        assert list(shared[f"modes/{label}"]) == list(alone[f"modes/{label}"])
    assert shared.ranks == ranks and done.stdout.count("ground state  energy") == 1
    return done, shared


@pytest.mark.parametrize("decomposition", ["slab", "pencil"])
@pytest.mark.parametrize("ranks", [slow(2), 3, slow(4), slow(6)])
def test_the_whole_grid(ranks, decomposition):
    case = UNEVEN | {"parallel": {"decomposition": decomposition}}
    _, result = assert_same_as_on_one_rank(
        case | {"solver": {"modes": 8, "symmetry": False}}, ranks
    )
    assert result.statistics["group_size"] == ranks


@pytest.mark.parametrize("ranks", [slow(2), 3, slow(5)])
def test_sectors_and_degenerate_levels(ranks):
    assert_same_as_on_one_rank(mixture((32, 32, 32), 7, 17), ranks)


@pytest.mark.parametrize(("ranks", "decomposition"), [(4, "slab"), slow(8, "pencil")])
def test_groups_that_distribute_their_sectors(ranks, decomposition):
    case = mixture((40, 36, 36), 6, 6, trap=[[1, 1, 1]] * 2) | {
        "parallel": {"decomposition": decomposition}
    }
    case["model"]["potential"] = "0.1*x*y"
    cli(write(case), ranks=ranks)
    result = parbdg.load("case.h5")
    x, y, _ = np.ix_(*result.grid)
    assert (
        np.abs(
            check_file("case.h5", case["model"], extra=0.1 * x * y) - parbdg.solve(case).omega
        ).max()
        < 1e-10
    )
    assert result.statistics["group_size"] == ranks // 2


@pytest.mark.slow
def test_two_ranks_share_a_mirrored_axis_unevenly():
    """Of the 21 stored points along x, one rank holds 11 and the other 10."""
    case = mixture((40, 36, 36), 6, 4, trap=[1, 1, 1], potential="0.1*y*z")
    cli(write(case), ranks=4)
    result = parbdg.load("case.h5")
    _, y, z = np.ix_(*result.grid)
    omega = check_file("case.h5", case["model"], extra=0.1 * y * z)
    assert np.abs(omega - parbdg.solve(case).omega).max() < 1e-10
    assert result.statistics["group_size"] == 2


@pytest.mark.slow
def test_one_group_that_distributes_all_sectors():
    _, result = assert_same_as_on_one_rank(mixture((130, 100), 10, 5, potential=None), 5)
    assert result.statistics["working_ranks"] == 5


def test_a_degenerate_level_without_sectors_has_one_basis():
    assert_same_as_on_one_rank(mixture((48, 48), 8, 9, {"symmetry": False}), 3)


@pytest.mark.parametrize(
    ("case", "ranks"), [(mixture(), 3), slow(mixture((4, 6), 3, 3, {"symmetry": False}), 6)]
)
def test_surplus_ranks_idle_with_a_notice(case, ranks):
    done, _ = assert_same_as_on_one_rank(case, ranks)
    assert done.stderr.count("will idle") == 1


@pytest.mark.slow
def test_hard_cases_on_several_ranks():
    names = [name for name in REFERENCE if name.startswith("hard/")]
    cases = [
        (reference_case(n, symmetry=s), REFERENCE[n]["omega"]) for n in names for s in (True, False)
    ]
    text = f"""
import parbdg
for case, omega in {cases!r}:
    assert abs(parbdg.solve(case).omega - omega).max() < 1e-8
turning = {{"grid": {{"points": 48, "half_width": 8}}, "solver": {{"modes": 3}},
    "model": {{"trap": [1, 1], "beta": [[50, 75], [75, 50]], "fractions": [0.5, 0.5]}}}}
assert abs(parbdg.solve(turning).energy - 3.11262145) < 1e-8
wells = {{"grid": {{"points": 48, "half_width": 6}}, "solver": {{"modes": 3}},
    "model": {{"trap": [1, 1], "beta": -2, "potential": "5*exp(-x^2)"}}}}
assert list(parbdg.solve(wells)["ground_state/parity"]) == [0, 1]
print("right")
"""
    assert script(text, ranks=2).stdout.count("right") == 2


def test_serial_hdf5_writes_the_same_file():
    """On Debian, h5py is serial if it is imported while the launcher's variables are hidden."""
    write(UNEVEN | {"output": {"path": "r.h5"}, "solver": {"modes": 4, "symmetry": False}})
    text = """
import os, pytest
hidden = {name: os.environ.pop(name) for name in ["OMPI_COMM_WORLD_SIZE"] if name in os.environ}
import h5py
os.environ.update(hidden)
import parbdg
parbdg.solve("case.yaml")
print("parallel" if h5py.get_config().mpi else "serial")
""".replace(", pytest", "")
    if "serial" not in script(text, ranks=3).stdout:
        pytest.skip("this stack has only a parallel h5py")
    assert len(check_file("r.h5", UNEVEN["model"])) == 4


@pytest.mark.slow
def test_solve_on_any_communicator_many_times_without_leaks():
    text = f"""
import os, parbdg
from mpi4py import MPI
from parbdg.parallel.node import peak_memory
world, case = MPI.COMM_WORLD, {mixture((24, 24), 6, 3, {"symmetry": False})!r}
if world.rank == 0:
    parbdg.solve(case, MPI.COMM_SELF)  # while the others do something else
comm = world.Split(world.rank > 0)
comm = comm.Create_cart([comm.size])

def usage():
    probe = comm.Dup()
    handle = probe.py2f()  # the lowest free handle: it rises when communicators leak
    probe.Free()
    return handle, len(os.listdir("/proc/self/fd")), peak_memory()

for step in range(25):
    result = parbdg.solve(case, comm)
    assert result.u[0].shape == (2, 24, 24) and abs(result.omega[0] - 1) < 1e-3
    if step == 5:
        early = usage()
late = usage()
assert late[0] <= early[0] and late[1] <= early[1] and late[2] < early[2] + 5e6, (early, late)
assert os.listdir() == ["script.py"]
print("right")
"""
    assert script(text, ranks=3).stdout.count("right") == 3


def test_a_potential_that_fails_on_one_rank_fails_on_all():
    text = f"""
import parbdg
from mpi4py import MPI
case = {mixture((24, 24), 6)!r}
case["model"]["potential"] = lambda x, y: 1 // (MPI.COMM_WORLD.rank - 1) * x
try:
    parbdg.solve(case)
except parbdg.InputError as error:
    print(error)
"""
    assert script(text, ranks=3).stdout.count("ZeroDivisionError") == 3


def test_an_unforeseen_error_on_one_rank_ends_the_job():
    text = f"""
import signal, parbdg
from mpi4py import MPI
def fail(*_):
    raise RuntimeError("out of the blue")
if MPI.COMM_WORLD.rank == 1:
    signal.signal(signal.SIGALRM, fail)
    signal.alarm(3)
parbdg.solve({mixture((96, 96, 96), 8, 60, {"symmetry": False})!r})
"""
    assert "out of the blue" in script(text, ranks=2, status=1).stderr


def test_a_launcher_of_another_mpi_is_refused():
    assert "another MPI" in refusal(write(mixture()), env={"PMI_SIZE": "4", "PMI_RANK": "0"})


def test_blas_threads_do_not_oversubscribe():
    many = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "64")
    from parbdg.parallel.launcher import physical_cores

    ranks = min(physical_cores(), 4)
    report = cli("check", ranks=ranks, env=many).stdout
    assert f"{physical_cores() // ranks} thread(s) per rank" in report


@pytest.mark.parametrize(
    ("transform", "ranks", "decomposition"),
    [("fft", 2, "slab"), ("fft", 4, "pencil"), ("matrix", 3, "slab")],
)
@pytest.mark.slow
def test_either_transform(transform, ranks, decomposition):
    parallel = {"transform": transform, "decomposition": decomposition}
    assert_same_as_on_one_rank(
        UNEVEN | {"solver": {"modes": 4, "symmetry": False}, "parallel": parallel}, ranks
    )


@pytest.mark.parametrize("ranks", [3, slow(4)])
def test_starts_side_by_side_and_a_chosen_grid(ranks):
    model = {"trap": [1, 1.5], "beta": [[50, 75], [75, 45]], "fractions": [0.5, 0.5]}
    case = {"model": model, "solver": {"modes": 3, "accuracy": 1e-4}}
    cli(write(case), ranks=ranks)
    alone, shared = parbdg.solve(case), parbdg.load("case.h5")
    assert check_file("case.h5", model) == pytest.approx(alone.omega, rel=2e-4)
    tried = [each["ground_state/candidates/energy"] for each in (alone, shared)]
    assert len(tried[0]) > 4 and tried[0] == pytest.approx(tried[1], abs=1e-6)
