"""Distributed real fields on a periodic grid or on one of its mirror sectors."""
