"""G-code for printers that lay filament, as a voxel model of its roads (Liu 2017, §5.3)."""
