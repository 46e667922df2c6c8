"""What the potentials show before anything is solved: wells, rims, walls, and a first grid."""
