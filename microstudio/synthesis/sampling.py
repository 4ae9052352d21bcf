"""Settings of a run that belong to no method."""

from dataclasses import dataclass

from microstudio.core.options import Options, option

# By dimensions. Smaller tiles spend more on their margins; larger ones leave workers idle.
TILE_SIZES = {2: 1024, 3: 192}


@dataclass(frozen=True)
class Sampling(Options):
    vary: str = option(
        "matched",
        "Variation",
        "Matched: each result has the exemplar's statistics. Natural: results vary as real samples of this size "
        "would, which honest error bars need. It takes four times as long, or eight for a volume.",
        str,
        choices=("matched", "natural"),
    )
    tile_size: int | None = option(
        None,
        "Tile size",
        f"Make it in tiles at most this wide. By default only a store, or what outgrows memory, is tiled: "
        f"by {TILE_SIZES[2]}, or {TILE_SIZES[3]} for a volume.",
        int,
        unit="px",
        limits=(48, 8192),
    )

    def made_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """A natural sample is cut from a larger result, which alone is held to the exemplar's statistics."""
        return tuple(length * (2 if self.vary == "natural" and length > 1 else 1) for length in shape)
