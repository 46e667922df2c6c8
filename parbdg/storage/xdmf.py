"""A result for ParaView: an XDMF file, and beside it the fields in the order that XDMF needs.

XDMF's x runs fastest and a result's runs slowest, so pointing into the result itself would show
the cloud mirrored in the plane x = z.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from .._types import Array
from .files import open_unlocked, replacing, require_space
from .result import Result

_GROUPS = {"mode": "", "anomalous": "anomalous", "unstable": "unstable"}


def write_xdmf(result: Result, path: Path) -> None:
    """Write `path`, and beside it the HDF5 file that it points to."""
    # XDMF splits a reference at the colon and trims it, so the data file gets a plain name.
    heavy = path.with_name(re.sub(r"[^A-Za-z0-9_.-]", "_", path.name) + ".h5")
    axes = [*result.grid, *[np.zeros(1)] * (3 - len(result.grid))]
    shape = tuple(len(x) for x in reversed(axes))
    modes = sum(len(result.get(f"{group}/u", ())) for group in _GROUPS.values())
    fields = len(result.mu) * (2 + 2 * modes) * (2 if np.iscomplexobj(result.phi) else 1)
    require_space(heavy, 8 * fields * int(np.prod(shape)))
    root = Element("Xdmf", Version="2.0")
    grid = SubElement(SubElement(root, "Domain"), "Grid", Name="parbdg", GridType="Uniform")
    SubElement(grid, "Topology", TopologyType="3DRectMesh", Dimensions=" ".join(map(str, shape)))
    geometry = SubElement(grid, "Geometry", GeometryType="VXVYVZ")
    with replacing(heavy) as temporary, open_unlocked(temporary, "w") as file:

        def add(parent: Element, name: str, values: Array) -> None:
            file[name] = values
            sizes = " ".join(map(str, values.shape))
            item = SubElement(
                parent,
                "DataItem",
                Dimensions=sizes,
                NumberType="Float",
                Precision="8",
                Format="HDF",
            )
            item.text = f"{heavy.name}:/{name}"

        for name, x in zip("xyz", axes):
            add(geometry, name, x)
        for name, field in _fields(result):
            attribute = SubElement(
                grid, "Attribute", Name=name, AttributeType="Scalar", Center="Node"
            )
            add(attribute, name, field.T.reshape(shape))
    indent(root)
    with replacing(path) as temporary:
        ElementTree(root).write(temporary, encoding="utf-8", xml_declaration=True)


def _fields(result: Result) -> Iterator[tuple[str, Array]]:
    for j, phi in enumerate(result.phi, 1):
        yield from _parts(f"phi_{j}", phi)
        yield f"density_{j}", np.abs(phi) ** 2
        if np.iscomplexobj(phi):
            yield f"phase_{j}", np.angle(phi)
    for label, group in _GROUPS.items():
        for name in "uv":
            for index, mode in enumerate(result.get(f"{group}/{name}", ()), 1):
                for j, amplitude in enumerate(mode, 1):
                    yield from _parts(f"{label}_{index:03d}_{name}_{j}", amplitude)


def _parts(name: str, field: Array) -> list[tuple[str, Array]]:
    """ParaView has no complex numbers."""
    if np.iscomplexobj(field):
        return [(f"{name}_real", field.real), (f"{name}_imag", field.imag)]
    return [(name, field)]
