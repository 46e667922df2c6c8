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


def write_xdmf(result: Result, path: Path) -> None:
    # XDMF splits a reference at the colon and trims it, so the data file gets a plain name.
    heavy = path.with_name(re.sub(r"[^A-Za-z0-9_.-]", "_", path.name) + ".h5")
    axes = [*result.grid, *[np.zeros(1)] * (3 - len(result.grid))]
    shape = tuple(len(x) for x in reversed(axes))
    fields = len(result.mu) * (2 + 2 * len(result.omega) * ("u" in result))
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
        yield f"phi_{j}", phi
        yield f"density_{j}", phi**2
    for index in range(len(result.omega) if "u" in result else 0):
        for name in "uv":
            for j, amplitude in enumerate(result[name][index], 1):
                yield f"mode_{index + 1:03d}_{name}_{j}", amplitude
