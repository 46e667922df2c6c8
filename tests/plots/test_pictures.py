import json
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import cli, make_case, mixture, script, slow

import parbdg


@pytest.mark.parametrize("points", [(64,), (32, 32), (24, 24, 24)])
def test_every_picture_has_labelled_axes(points):
    result = parbdg.solve(mixture(points, 7, 3))
    for kind in ("spectrum", "ground", "mode", "motion"):
        figure = parbdg.plot(result, kind, 1, output=f"{kind}.png")
        panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
        assert all(axes.get_xlabel() and "(" in axes.get_ylabel() for axes in panels)
        assert np.asarray(Image.open(f"{kind}.png").convert("L")).std() > 5


def test_the_dipole_mode_moves_the_cloud_as_a_whole():
    """For Kohn's mode, the centre swings with the amplitude ε√2."""
    result = parbdg.solve(mixture(modes=1))
    figure = parbdg.plot(result, "motion", 1, times=[0, np.pi / 2, np.pi], epsilon=0.01)
    curves = [axes.lines[1].get_data() for axes in figure.axes]
    centres = np.array([x @ n / n.sum() for x, n in curves])
    assert centres * np.sign(centres[0]) == pytest.approx(
        0.01 * np.sqrt(2) * np.array([1, 0, -1]), abs=5e-5
    )


def test_the_condensate_in_its_cloud_reaches_both_ends_of_a_ring():
    case = make_case(8, 2, 0, beta=4) | {"thermal": {"temperature": 0.5, "atoms": 100}}
    x, density = parbdg.plot(parbdg.solve(case), "thermal").axes[0].lines[0].get_data()
    assert x[[0, -1]] == pytest.approx([-2, 2]) and density == pytest.approx(density[0])


def test_formats_from_the_command_line():
    case = mixture(modes=3) | {"sweep": {"key": "model.rabi", "values": [0.2, 0.4]}}
    parbdg.solve(case | {"output": {"path": "r.h5"}})
    cli("plot", "r.h5", "-o", "a.pdf")
    cli("plot", "r.h5", "mode", "2", "--point", "1", "-o", "a.svg")
    cli("plot", "r.h5", "motion", "1", "--point", "2")
    assert Path("a.pdf").read_bytes().startswith(b"%PDF") and "<svg" in Path("a.svg").read_text()
    assert Image.open("r-motion1.gif").n_frames > 10
    for arguments, message in (
        (("mode", 9), "from 1 to 3"),
        (("mode",), "from 1 to 3"),
        (("spectre",), "cannot draw"),
    ):
        with pytest.raises(parbdg.InputError, match=message):
            parbdg.plot("r.h5", *arguments, point=1)
    with pytest.raises(parbdg.InputError, match="cannot draw to"):
        parbdg.plot("r.h5", output="r.h5")


@pytest.mark.parametrize("points", [(20, 16, 12), (20, 16)])
def test_vtk_reads_the_xdmf_file(points):
    """In a process of its own, since VTK's HDF5 can clash with h5py's."""
    if not find_spec("vtkmodules"):
        pytest.skip("needs VTK")
    case = mixture(points, [6, 5, 4][: len(points)], 2, potential="0.3*x - 0.2*y")
    result = parbdg.solve(case | {"output": {"path": "a <b> & c:é.h5", "xdmf": True}})
    text = """
import json
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader
reader = vtkXdmfReader()
reader.SetFileName("a <b> & c:é.xdmf")
reader.Update()
data = reader.GetOutputDataObject(0)
arrays = [data.GetPointData().GetArray(name) for name in ("phi_2", "mode_002_u_1")]
points = range(data.GetNumberOfPoints())
print(json.dumps([[data.GetPoint(n), *(each.GetValue(n) for each in arrays)] for n in points]))
"""
    rows, phi, u = json.loads(script(text).stdout), result.phi[1], result.u[1][0]
    assert len(rows) == phi.size
    for place, *values in rows[::37]:
        index = tuple(np.flatnonzero(np.isclose(x, at))[0] for x, at in zip(result.grid, place))
        assert values == [phi[index], u[index]]


@pytest.mark.parametrize("points", [[48], [20, 20], slow([16, 16, 12])])
def test_the_pictures_of_a_complex_unstable_state(points):
    state = {"winding": 2} if len(points) > 1 else {"imprint": "tanh(2*(x*x - 0.7))"}
    case = make_case(points, 4.5, 2, trap=[1, 1, 2][: len(points)], beta=8) | {"state": state}
    result = parbdg.solve(case)
    for kind in ("ground", "mode", "motion", "anomalous", "growth", "stability"):
        assert any(axes.get_xlabel() for axes in parbdg.plot(result, kind, 1).axes)
    parbdg.plot(result, output="r.xdmf")
    assert "unstable_001_u_1_imag" in Path("r.xdmf").read_text()
    with pytest.raises(parbdg.InputError, match="structure_factor"):
        parbdg.plot(result, "structure-factor")
