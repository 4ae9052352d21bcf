"""Refuse work that cannot fit before any of it is allocated."""

import psutil

from microstudio.core.errors import MicroStudioError


def require_memory(needed: int, subject: str, way_out: str) -> None:
    free = psutil.virtual_memory().available
    if needed > free:
        raise MicroStudioError(
            f"{subject} needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:.1f} GB is free; {way_out}."
        )
