"""Arguments, progress, tables and exit status."""
