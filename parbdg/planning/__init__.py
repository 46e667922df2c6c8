"""What one solve stands on: its plan of ranks and levels, its context, and what it saves."""
