"""The modes of an infinite system: bands, their errors, and their stability."""
