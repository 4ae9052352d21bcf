"""Effective properties: homogenisation, bounds, transport and crystal plasticity."""
