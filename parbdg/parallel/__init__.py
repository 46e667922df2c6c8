"""Communicators, reductions, threads, and failing together."""
