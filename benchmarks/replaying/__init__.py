"""The parts of replay.py: what logs a rank, and what replays the logs."""
