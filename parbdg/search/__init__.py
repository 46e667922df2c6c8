"""The modes of one state on one grid: levels, sectors, completeness."""
