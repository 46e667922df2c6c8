"""What a picture says in words, and where; and the colours of a constant."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import make_case, mixture

import parbdg
from parbdg.plots.marks import draw_marks

UNIFORM = {"grid": {"boundary": "uniform"}, "solver": {"modes": 0}}


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().texts]


def test_entries_are_named_by_what_they_count():
    sweep = {"key": "model.trap.0", "values": [1, 1.2], "events": False}
    result = parbdg.solve(mixture((32,), 7, 0) | {"sweep": sweep})
    [axes] = parbdg.plot(result, quantity="widths.2.1").axes
    assert axes.get_xlabel() == "trap frequency, along x"
    assert axes.get_ylabel() == "widths, component 2, along x (ℓ)"


def test_a_map_names_a_pair_of_components_a_parameter_and_a_band():
    case = UNIFORM | {"parameters": {"N0": 1}, "solver": {"modes": 1}, "bands": {"points": [[1]]}}
    case["model"] = {"density": "N0", "beta": [[1, 0], [0, 1]], "fractions": [0.5, 0.5]}
    case["sweep"] = [{"key": key, "values": [0.5]} for key in ("model.beta.0.1", "parameters.N0")]
    axes, bar = parbdg.plot(parbdg.solve(case), "map", 1).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("interaction β₁₂", "N0")
    assert bar.get_ylabel() == "ω, wave vector 1, band 1 (ω₀)"


def test_a_spinors_components_are_its_levels():
    model = {"density": 1, "spinor": {"c0": 1, "c2": 0.2, "quadratic_zeeman": 0.1}}
    sweep = {"key": "model.density", "values": [1, 2], "events": False}
    result = parbdg.solve(UNIFORM | {"model": model, "sweep": sweep})
    [axes] = parbdg.plot(result, quantity="populations").axes
    assert legend_of(axes)[:3] == ["m = +1", "m = 0", "m = -1"]


def test_a_failed_point_is_marked():
    sweep = {"key": "solver.max_iterations", "values": [500, 1, 400]}
    with pytest.raises(parbdg.ConvergenceError) as caught:
        parbdg.solve(make_case(64, 8, 2, trap=1, beta=30) | {"sweep": sweep})
    for kind in ("branch", "spectrum"):
        axes = parbdg.plot(caught.value.result, kind).axes[0]
        assert [t.get_position()[0] for t in axes.texts if t.get_text() == "failed"] == [1]


def test_the_words_of_a_mark_keep_off_the_curves():
    axes = Figure().subplots()
    axes.plot([0, 1], [0.95, 0.95])
    axes.set_ylim(0, 1)
    draw_marks(axes, [(0.5, "the state changes")])
    assert axes.texts[0].get_window_extent().y1 < axes.transData.transform((0.5, 0.95))[1]


def test_the_legend_of_angular_momenta_lies_outside_their_panel():
    result = parbdg.solve(make_case(16, np.pi, 3, beta=np.pi) | {"state": {"imprint": "exp(i*x)"}})
    figure = parbdg.plot(result, "angular")
    figure.draw_without_rendering()
    [axes] = figure.axes
    assert not axes.get_legend().get_window_extent().overlaps(axes.bbox)


def test_a_constant_map_has_one_colour():
    """Kohn's frequency is constant within its error bars, and the cloud's centre is zero."""
    case = {"model": {"trap": 1, "beta": 1}, "solver": {"modes": 1, "accuracy": 1e-3}}
    case["sweep"] = [{"key": "model.trap", "values": [1]}, {"key": "model.beta", "values": [0, 40]}]
    result = parbdg.solve(case | {"output": {"observables": {"centre": "x + 1e-12*(x^2 - 1)"}}})
    for quantity, spread in {"omega": 0, "centre": 0, "energy": 1}.items():
        mesh = parbdg.plot(result, quantity=quantity).axes[0].collections[0]
        assert np.ptp(mesh.norm(mesh.get_array())) == pytest.approx(spread, abs=0.01)
