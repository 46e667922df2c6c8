"""What the potentials show before anything is solved: wells, rims and walls."""
