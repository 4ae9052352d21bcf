"""The settings of the patch method. The defaults come from the exemplar."""

from dataclasses import dataclass

from microstudio.core.options import Options, option

_PICTURES = ("labels", "grey", "colour")


@dataclass(frozen=True)
class PatchOptions(Options):
    levels: int | None = option(
        None,
        "Levels",
        "How many scales to work through. Each one more doubles the size of the features that are kept.",
        int,
        limits=(1, 7),
        kinds=_PICTURES,
    )
    largest_piece: int | None = option(
        None,
        "Largest piece",
        "Pieces of the exemplar wider than this are broken up. Smaller gives more variety; "
        "larger keeps big features whole.",
        int,
        unit="px",
        limits=(16, 1024),
    )
    effort: float = option(
        1.0,
        "Effort",
        "How long to search for a fit. Twice the effort takes about twice the time.",
        float,
        unit="×",
        limits=(0.25, 8),
    )
    fit_statistics: bool = option(
        True,
        "Fit statistics",
        "Change about 1% of the pixels, all at interfaces, so that fractions and correlations match closely. "
        "In a polycrystal, give some grains other orientations, so that the texture and misorientations do.",
        bool,
        kinds=("labels", "orientations", "grains"),
    )
    close_boundaries: bool = option(
        True,
        "Close boundaries",
        "Where the exemplar is a net of grain boundaries, close gaps and remove loose ends. "
        "A volume from sections then gets closed cells.",
        bool,
        kinds=_PICTURES,
    )
