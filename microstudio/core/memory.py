"""Refuse work that cannot fit before any of it is allocated."""

from decimal import Decimal

import psutil

from microstudio.core.errors import TooLarge


def require_memory(needed: int, subject: str, way_out: str) -> None:
    free = psutil.virtual_memory().available
    if needed > free:
        gigabytes = Decimal(needed) / 10**9  # an absurd size would overflow a float
        raise TooLarge(
            f"{subject} needs about {gigabytes:,.1f} GB of memory, and {free / 1e9:.1f} GB is free; {way_out}."
        )
