"""`Result.save`."""

import shutil
from pathlib import Path

import h5py

from .dimensions import attach_scales, datasets_of
from .files import open_unlocked, replacing
from .sources import Source


def save(source: Source, group: str, path: Path) -> None:
    """A whole file is copied. A point of a sweep becomes a result of its own."""
    with replacing(path) as temporary:
        if group == "/":
            source.stream.seek(0)
            with temporary.open("wb") as stream:
                shutil.copyfileobj(source.stream, stream)
            return
        with open_unlocked(temporary, "w") as file, source.open() as whole:
            _copy(whole[group], file)
            attach_scales(file)


def _copy(point: h5py.Group, file: h5py.File) -> None:
    """Without the scales, whose references mean nothing in another file."""
    for path, dataset in datasets_of(point).items():
        folder, _, name = path.rpartition("/")
        point.copy(dataset, file.require_group(folder or "/"), name, without_attrs=True)
    file.attrs.update(point.attrs)
    file.create_group("statistics").attrs.update(point["statistics"].attrs)
