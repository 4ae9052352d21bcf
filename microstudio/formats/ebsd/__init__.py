"""EBSD scans. Each reader gives `Points`, and `scan.map_of` makes the map."""
