"""A case to a result file: one solve, a chosen grid or a sweep; resuming; advice."""
