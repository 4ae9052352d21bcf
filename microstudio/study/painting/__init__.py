"""Painting fields, without Qt."""
