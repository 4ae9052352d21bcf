"""Descent on the pixels themselves, towards differentiable descriptors: DMCR."""
