"""Atoms outside the condensate. The low modes are summed, and a local gas stands for the rest."""

from .analysis import Depletion

__all__ = ["Depletion"]
