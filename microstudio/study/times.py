"""A movie at two of its times, side by side: the rose, and for coloured grains the ODF and E(θ)."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path

from microstudio.comparison.reference import sample_for
from microstudio.core.colours import levels_of
from microstudio.core.crystal.elasticity import PRESETS
from microstudio.core.errors import MicroStudioError
from microstudio.core.measurement import Measurement
from microstudio.core.microstructure import Microstructure
from microstudio.core.movie import Movie, frame_at
from microstudio.descriptors import descriptor_for, measure_all
from microstudio.descriptors.movie.cells import Cells
from microstudio.descriptors.polycrystal.specimen import Specimen
from microstudio.prepare import steps
from microstudio.prepare.options import Preparation
from microstudio.study import report
from microstudio.study.plots import Plot

USUAL_CRYSTAL = "copper"


@dataclass(frozen=True, eq=False)
class TwoTimes:
    movie: Movie
    frames: tuple[int, int]
    measurements: Mapping[str, tuple[Measurement, Measurement]]
    note: str

    @property
    def plots(self) -> dict[str, Plot]:
        names, dimensions = [self.movie.time_text(index) for index in self.frames], len(self.movie.still.shape)
        return {
            key: Plot.of_two(descriptor_for(key, dimensions), list(zip(names, both, strict=True)))
            for key, both in self.measurements.items()
        }


def two_times(
    movie: Microstructure, first: int, second: int, stiffness: str | None = None, symmetry: str | None = None
) -> TwoTimes:
    """Orientations are assigned from colours. A preset stiffness brings its own symmetry."""
    frames = [frame_at(movie, index) for index in (first, second)]
    assert isinstance(movie, Movie)
    if movie.kind == "colour" and movie.axes == "tyx" and Cells.of(movie):
        stiffness = stiffness or next(
            (name for name, one in PRESETS.items() if one.symmetry == symmetry), USUAL_CRYSTAL
        )
        symmetry = symmetry or (PRESETS[stiffness].symmetry if stiffness in PRESETS else "m-3m")
        crystals = Preparation(assign_orientations=True, symmetry=symmetry, stiffness=(stiffness,))
        one, other = (steps.label(frame, crystals) for frame in frames)
        samples = [own := Specimen.of(one), own.of_other(other)]
        found = [measure_all(sample, ("grain_rose", "odf", "modulus")) for sample in samples]
        note = f"The orientations are assigned from colours, not measured. The stiffness is {stiffness}."
    elif stiffness or symmetry:
        raise MicroStudioError(f"{movie.name} has no coloured grains to give orientations; leave out the crystal.")
    else:
        found = [measure_all(sample_for(frame)[0], ("rose", "rose_of_gradients")) for frame in frames]
        note = "The ODF and E(θ) need grains in colour, which stand for their orientations."
    return TwoTimes(movie, (first, second), {key: (found[0][key], found[1][key]) for key in found[0]}, note)


def write_report(path: Path, found: TwoTimes) -> None:
    report.check_report_path(path)
    movie, cells = found.movie, []
    for index in found.frames:
        picture = report.picture_element(report.middle(movie.frame(index), 0), levels_of(movie), f"Frame {index}")
        cells.append(f'<div class="{movie.kind}">{picture}<small>{movie.time_text(index)}</small></div>')
    body = f'<div class="pictures" style="grid-template-columns:1fr 1fr">{"".join(cells)}</div>'
    body += f'<p>{escape(found.note)}</p><div class="plots">{report.plot_elements(found.plots.values())}</div>'
    report.write_page(path, f"{movie.name} at two times", body)
