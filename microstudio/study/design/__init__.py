"""Filling a design with a lattice or a material, and verifying the part."""
