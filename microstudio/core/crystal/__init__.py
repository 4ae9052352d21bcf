"""Crystals, their orientations and their grains. docs/polycrystals.md states the conventions."""
