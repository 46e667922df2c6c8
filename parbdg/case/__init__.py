"""From text to checked, immutable parameters."""
