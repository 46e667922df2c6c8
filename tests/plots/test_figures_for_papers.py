"""ω against m, δn and δθ, the user's own axes, and what must not be blank, clipped or covered."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import make_case, mixture

import parbdg
from parbdg.cli.exports import as_data
from parbdg.cli.tables import report

UNIFORM = {"grid": {"boundary": "uniform"}, "model": {"density": 1, "beta": 1}}
UNIFORM |= {"solver": {"modes": 1}, "bands": {"points": [[1], [2]]}}


def dots(figure):
    found = np.vstack([each.get_offsets() for each in figure.axes[0].collections])
    return sorted(map(tuple, found.round(5) + 0))


def test_the_frequencies_of_an_oscillator_against_m():
    result = parbdg.solve({"model": {"trap": [1, 1], "beta": 0}, "solver": {"modes": 5}})
    assert dots(parbdg.plot(result, "angular")) == [(0, 2), (1, 1), (1, 1), (2, 2), (2, 2)]
    with pytest.raises(parbdg.InputError, match="definite angular momentum"):
        parbdg.plot(parbdg.solve(make_case(32, 6, 1, trap=1, beta=1)), "angular")


def test_a_current_on_a_ring_shifts_each_m_by_doppler():
    case = make_case(16, np.pi, 3, beta=np.pi) | {"state": {"imprint": "exp(i*x)"}}
    figure = parbdg.plot(parbdg.solve(case), "angular")
    m, omega = np.transpose(dots(figure))
    assert list(m) == [-3, -2, -1, 1] and figure.axes[0].get_xlabel() == "angular momentum m"
    assert omega == pytest.approx(m + np.sqrt(m**2 / 2 * (m**2 / 2 + 1)), abs=1e-5)


def test_the_dipole_mode_as_density_and_phase():
    """The cloud moves by √2 ε, so δn = -√2 n'; a quarter period later its velocity is -√2."""
    result = parbdg.solve(make_case(256, 10, 1, trap=1, beta=20))
    (x, density), (_, phase) = (
        a.lines[0].get_data() for a in parbdg.plot(result, "change", 1).axes
    )
    slope = np.interp(x, result.grid[0], np.gradient(result.phi[0] ** 2, result.grid[0]))
    sign, has_gas = np.sign(density @ x), np.isfinite(phase)
    assert sign * density == pytest.approx(-np.sqrt(2) * slope, abs=5e-4)
    assert has_gas.sum() > 50 and sign * phase[has_gas] == pytest.approx(-np.sqrt(2) * x[has_gas])


def test_a_sweep_of_bands_has_them_as_its_frequencies_and_its_picture():
    result = parbdg.solve(UNIFORM | {"sweep": {"key": "model.beta", "values": [1, 3]}})
    free = np.array([0.5, 2])
    expected = np.sqrt(free * (free + 2 * np.array([[1], [3]])))
    assert result.omega[..., 0] == pytest.approx(expected)
    lines = parbdg.plot(result).axes[0].lines
    assert np.array([line.get_ydata() for line in lines]) == pytest.approx(expected)


def test_no_picture_is_blank():
    bare = make_case(32, 6, 0, trap=1, beta=1)
    result = parbdg.solve(bare)
    assert parbdg.plot(result).axes[0].get_ylabel().startswith("density")
    with pytest.raises(parbdg.InputError, match="no modes to draw"):
        parbdg.plot(result, "stability")
    sweep = parbdg.solve(bare | {"sweep": {"key": "model.beta", "values": [0, 1]}})
    assert parbdg.plot(sweep).axes[0].lines[0].get_ydata()[0] == pytest.approx(0.5)
    assert parbdg.plot(parbdg.solve(UNIFORM)).axes[0].lines[0].get_ydata()[0] == pytest.approx(
        1.25**0.5
    )


def test_names_keep_apart_and_the_top_branch_is_one_line():
    case = {"model": {"trap": [1, 1], "beta": 1}, "solver": {"modes": 5, "accuracy": 1e-3}}
    result = parbdg.solve(case | {"sweep": {"key": "model.beta", "values": [0.5, 20, 150]}})
    figure = parbdg.plot(result, output="r.png")
    axes = figure.axes[0]
    names = [text for text in axes.texts if text.get_text()]
    assert {text.get_text() for text in names} == {"dipole", "quadrupole", "breathing"}
    assert not any(
        a.overlaps(b) for a, b in combinations([t.get_window_extent() for t in names], 2)
    )
    assert len(set(result["sweep/branch"].ravel())) > 5  # m = 3 has replaced the breathing mode
    top = [(x, y) for x, y in zip(result.sweep_values, result.omega.max(axis=1))]
    assert any(list(map(tuple, line.get_xydata())) == top[1:] for line in axes.lines)
    assert "|m| = 3" in [text.get_text() for text in axes.get_legend().texts]


def test_the_labels_of_slices_stay_on_the_page():
    case = make_case([32, 16, 16], [9, 3.4, 3.4], 1, trap=[0.4, 2, 2], beta=20)
    result = parbdg.solve(case)
    for kind in ("ground", "mode", "change", "motion"):
        figure = parbdg.plot(result, kind, 1)
        figure.draw_without_rendering()
        for axes in figure.axes:
            for axis in filter(None, (getattr(axes, f"{name}axis", None) for name in "xyz")):
                box = axis.label.get_window_extent()
                assert not axis.label.get_text() or all(
                    figure.bbox.contains(*at) for at in box.corners()
                )


def test_pictures_go_into_the_users_axes():
    result, figure = (
        parbdg.solve(mixture((24, 24), 6, 2)),
        Figure(figsize=(12, 4), layout="constrained"),
    )
    left, right = figure.subplots(1, 2)
    assert parbdg.plot(result, ax=left) is figure and len(figure.axes) == 2
    assert left.collections[0].get_offsets()[:, 1].tolist() == pytest.approx([1, 1], abs=1e-3)
    parbdg.plot(result, "ground", ax=right, output="both.png")
    others = [axes for axes in figure.axes if axes.images]
    assert len(others) == 2 and right in others and "ground state" in right.get_title()
    assert all(axes.get_position().x0 > left.get_position().x1 for axes in others)
    with pytest.raises(parbdg.InputError, match="one matplotlib Axes"):
        parbdg.plot(result, ax=[left, right])


def test_named_wave_vectors_are_ticks_and_rows():
    grid = {"boundary": "periodic", "half_width": np.pi / 2, "points": 8}
    case = {"grid": grid, "model": {"density": 1, "beta": 1, "potential": "sin(x)^2"}}
    result = parbdg.solve(
        case | {"solver": {"modes": 1}, "bands": {"path": ["G", "X", "G"], "count": 5}}
    )
    axes = parbdg.plot(result, "bands").axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["Γ", "X", "Γ"]
    assert axes.get_xticks() == pytest.approx([0, 1, 2]) and "\n    X    1 " in report(result)


def test_a_uniform_gas_is_described_as_one():
    model = {"density": 1, "beta": [[1, 2], [2, 1]], "rabi": 0.5}
    result = parbdg.solve(UNIFORM | {"model": model})
    text = report(result)
    assert "grid          uniform in x\n" in text and "states tried" in text
    assert not any(word in text + str(as_data(result)) for word in ("1 points", "core-shell"))
    assert "widths" not in text


def test_the_box_between_walls_and_an_interaction_that_varies():
    gas = {"atoms": 10, "mass": "87Rb", "trap": ["20 Hz"], "confinement": "2 kHz"}
    gas["scattering_length"] = "100 a0*(1 + 0.1*cos(x/um))"
    grid = {"boundary": "wall", "half_width": 3, "points": 32, "centre": 1}
    result = parbdg.solve({"grid": grid, "experiment": gas, "solver": {"modes": 0}})
    assert "beta: [[varies]]" in report(result)
    box = {"points": [32], "half_width": [3], "centre": [1], "boundary": ["wall"]}
    assert as_data(result)["grid"] == box
