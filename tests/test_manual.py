"""The manual's examples run, and what it says of the code is true."""

import ast
import re
import shlex
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, cli, script

import parbdg
from parbdg.case.case import parse_case
from parbdg.case.schema import SECTIONS

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


@pytest.mark.slow
def test_the_tutorial():
    Path("examples").symlink_to(ROOT / "examples")
    page, printed = ROOT / "docs/tutorial.md", ""
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        printed += cli(*shlex.split(line)[1:]).stdout
    assert blocks(page, "yaml")[0] in (ROOT / "examples/rubidium.yaml").read_text()
    assert all(row[:14] in printed for row in blocks(page, "text")[0].splitlines())
    assert all(Path(name).exists() for name in ("mode.pdf", "swing.gif", "scan.pdf"))


def test_the_python_page():
    assert "(1, 128)" in script("\n".join(blocks(ROOT / "docs/python.md", "python"))).stdout


def test_the_recipes():
    page = ROOT / "docs/recipes.md"
    cases = [parse_case(text, page) for text in blocks(page, "yaml")]
    vortex, roton, bragg, force = map(parbdg.solve, cases)
    assert vortex["stability/verdict"] == "dynamically unstable"
    k = np.linspace(3.2, 6, 10001)
    assert roton["sweep/threshold"] == pytest.approx(np.min(-(k**3) / (4 * np.sin(k))), rel=1e-5)
    assert 2090 < bragg["response/frequency_hz"][bragg["response/strength"].argmax()] < 3000
    assert force.omega[[0, -1], 1] == pytest.approx([np.sqrt(3), 2], rel=0.03)
    names = {}
    exec(blocks(page, "python")[-1], names)
    result, spacing = names["result"], np.diff(names["result"].grid[0])[0]
    noise = np.array([names["sample"]() - np.sqrt(1000) * result.phi for _ in range(2000)])
    lowest = spacing * np.sum(result.u[0] * noise - result.v[0] * noise.conj(), axis=(1, 2))
    assert np.mean(np.abs(lowest) ** 2) == pytest.approx(0.5 / np.tanh(0.25), rel=0.1)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_cases_are_valid_and_links_lead_somewhere(page):
    for text in blocks(page, "yaml"):
        parse_case(text, page)
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], target


def test_every_key_and_public_name_is_described():
    keys = (ROOT / "docs/case-file.md").read_text()
    assert [
        k for each in SECTIONS.values() for k in each.model_fields if f"`{k}`" not in keys
    ] == []
    names = (ROOT / "docs/python.md").read_text()
    assert [name for name in parbdg.__all__ if f"`{name}" not in names] == []


def test_imports_point_down_the_table():
    layers = re.findall(r"^\| `(\w+)/`", (ROOT / "docs/architecture.md").read_text(), re.M)
    assert sorted(layers) == sorted(p.parent.name for p in ROOT.glob("parbdg/*/__init__.py"))
    for path in ROOT.glob("parbdg/*/**/*.py"):
        package = path.relative_to(ROOT).parent.parts
        above = {f"parbdg.{layer}" for layer in layers[: layers.index(package[1])]}
        imported = imports(path.read_text(), ".".join(package))
        assert not above & {".".join(name.split(".")[:2]) for name in imported}, path


def test_every_form_of_import_is_seen():
    text = "from ...cli import main\nfrom ... import plots\ndef f():\n import parbdg.study.run"
    expected = ["parbdg.cli.main", "parbdg.plots", "parbdg.study.run"]
    assert list(imports(text, "parbdg.physics.terms")) == expected


def imports(text, package):
    """The full name of all that a module of this package imports."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
