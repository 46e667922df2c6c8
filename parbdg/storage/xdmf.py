"""A result for ParaView: an XDMF file, and beside it the fields in the order that XDMF needs.

XDMF's x runs fastest and a result's runs slowest, so pointing into the result itself would show
the cloud mirrored in the plane x = z.
"""

import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from .._types import Array
from .files import open_unlocked, replacing, require_space
from .result import Result

_GROUPS = {"mode": "", "anomalous": "anomalous", "unstable": "unstable"}
_DOUBLES_IN_HDF5 = {"NumberType": "Float", "Precision": "8", "Format": "HDF"}


def write_xdmf_beside(result: Result, output: Path) -> None:
    """For the result in the file `output`, or for each point of its sweep or map."""
    # Only these are endings: the outputs `beta=1.2` and `beta=1.5` have none.
    stem = output.stem if output.suffix.lower() in (".h5", ".hdf5") else output.name
    for number, point in enumerate(result.points, 1):
        write_xdmf(point, output.with_name(f"{stem}.{number:04d}.xdmf"))
    if not (result.sweep_key or result.map_keys):
        write_xdmf(result, output.with_name(f"{stem}.xdmf"))


def write_xdmf(result: Result, path: Path) -> None:
    """Write `path`, and beside it the HDF5 file that it points to."""
    heavy = path.with_name(f"{_plain_name(path.name)}.h5")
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
            item = SubElement(parent, "DataItem", {"Dimensions": sizes, **_DOUBLES_IN_HDF5})
            item.text = f"{heavy.name}:/{name}"

        for name, x in zip("xyz", axes):
            add(geometry, name, x)
        for name, field in _fields(result):
            attribute = SubElement(
                grid, "Attribute", Name=name, AttributeType="Scalar", Center="Node"
            )
            add(attribute, name, field.T.reshape(shape))
        file.close()
        indent(root)
        # Within the outer block, so that a failure leaves the old pair of files as it was.
        with replacing(path) as text:
            ElementTree(root).write(text, encoding="utf-8", xml_declaration=True)


def _plain_name(name: str) -> str:
    """XDMF splits a reference at the colon, and trims it. A digest keeps such names apart."""
    plain = re.sub(r"[^A-Za-z0-9_.-]", "_", name)
    digest = hashlib.sha256(os.fsencode(name)).hexdigest()[:10]
    return name if plain == name else f"{plain}.{digest}"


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
