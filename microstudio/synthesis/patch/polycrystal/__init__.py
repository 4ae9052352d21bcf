"""Polycrystals are made of whole grains: first their shapes, then who gives each its orientation or colour."""
