"""The patterns that terms propose as starts."""
