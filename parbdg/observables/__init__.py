"""What is read off a state and its modes: labels, energies, vortices, weights."""
