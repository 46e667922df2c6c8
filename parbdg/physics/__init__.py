"""The energy, its constraints and symmetries, and H±."""
