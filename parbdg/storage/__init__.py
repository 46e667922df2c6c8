"""Result and checkpoint files."""
