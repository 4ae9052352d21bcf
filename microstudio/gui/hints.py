"""What the empty canvas and the Compare dock say before there is a result."""

from microstudio.comparison.reference import is_measurable
from microstudio.core.movie import Movie
from microstudio.core.target import Target
from microstudio.study.document import Exemplar


def for_canvas(exemplar: Exemplar | None, is_running: bool, makes_volume: bool) -> str:
    if exemplar is None:
        return "Drop a micrograph here, or choose a sample from the Gallery."
    if is_running:
        return "Working…"
    if isinstance(exemplar.prepared, Target):
        return "Press Reconstruct to anneal a structure with this S2."
    what = (
        "a larger movie" if isinstance(exemplar.prepared, Movie) else "a volume" if makes_volume else "a larger picture"
    )
    return f"Press Reconstruct to grow {what} from the exemplar."


def for_evidence(exemplar: Exemplar | None, is_running: bool) -> str:
    if exemplar is None:
        return "Open a micrograph to begin."
    if is_running:
        return "Working…"
    if isinstance(exemplar.prepared, Target):
        return "The target"
    is_measuring = exemplar.reference is None and is_measurable(exemplar.prepared)
    return "Measuring the exemplar…" if is_measuring else "The exemplar's own descriptors"
