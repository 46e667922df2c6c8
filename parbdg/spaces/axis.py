"""The old place of `Axis`."""

from .axes import Axis

__all__ = ["Axis"]
