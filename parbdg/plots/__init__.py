"""Pictures from a result file."""
