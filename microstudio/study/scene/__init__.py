"""Volumes drawn in 3D by PyVista, in a process of its own."""
