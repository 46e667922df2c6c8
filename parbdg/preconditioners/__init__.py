"""Approximate inverses of H±, from what the terms say of themselves."""
