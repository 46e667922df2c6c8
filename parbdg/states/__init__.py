"""The state that was asked for: propose, race, relax, converge, accept."""
