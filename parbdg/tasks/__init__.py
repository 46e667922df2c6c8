"""Dealing work to ranks, timing it, saving it, and stopping."""
