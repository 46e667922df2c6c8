"""The clock, progress, and when to save."""
