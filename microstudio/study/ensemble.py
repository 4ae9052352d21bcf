"""An ensemble's table and spread, and their files."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from microstudio.core.errors import MicroStudioError
from microstudio.core.files import replacing
from microstudio.core.measurement import Measurement
from microstudio.formats.faults import naming_faults
from microstudio.formats.stores import folders
from microstudio.study.outputs import write_table
from microstudio.study.plots import Plot, Trace

VERSION = 2
TABLE = "ensemble.csv"
MATCHED = (
    "Each realisation matches the exemplar, so they differ less than real samples would. "
    "For error bars, let them vary naturally."
)


@dataclass(frozen=True)
class Realisation:
    """One row of an ensemble's table.

    Attributes
    ----------
    seed : int
    file : str
        Its name in the ensemble's folder.
    verdict : str or None
    values : dict
        Descriptors, errors and properties by name. None is a property that it lacks, as where there is no path.
    confidence : str or None
        None beside a verdict marks one of an earlier release, by fewer checks.
    """

    seed: int
    file: str
    verdict: str | None
    values: Mapping[str, float | None]
    confidence: str | None = None

    @property
    def verdict_in_words(self) -> str | None:
        if self.verdict is None or self.confidence == "clear":
            return self.verdict
        return f"{self.verdict}, {self.confidence or 'by an earlier release'}"


class Spread(NamedTuple):
    """Over the realisations that have a value. `low` and `high` bound the mean's 95% interval."""

    realisations: int
    mean: float | None
    sd: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """Realisations in a folder, with what was measured of each. Get one from `ensemble` or `load_ensemble`.

    Attributes
    ----------
    folder : Path
    realisations : tuple of Realisation
        In order of their seeds. `paths` has their files.
    vary : {"matched", "natural"}
    titles : dict of str
        In words, each name in a realisation's `values`.
    spread : dict
        For each name: `realisations`, `mean`, `sd`, and the mean's 95% interval from `low` to `high`.
    warnings : tuple of str
    """

    folder: Path
    realisations: tuple[Realisation, ...]
    vary: str
    titles: Mapping[str, str]
    exemplar: Mapping[str, float | None]  # its values, where it has them
    curves: Mapping[str, Any]
    warnings: tuple[str, ...]
    finished: bool = True

    def __repr__(self) -> str:
        return f"<Ensemble {self.folder.name!r}: {len(self.realisations)} realisations>"

    @classmethod
    def of(cls, folder: Path, vary: str, facts: Sequence[Mapping[str, Any]], finished: bool) -> Self:
        """From what the workers noted."""
        rows = tuple(
            Realisation(one["seed"], one["file"], one["verdict"], one["values"], one.get("confidence")) for one in facts
        )
        titles = {key: title for one in facts for key, title in one["titles"].items()}
        curves = {}
        for key, first in facts[0]["curves"].items():
            each = [one["curves"].get(key, {}).get("achieved") for one in facts]
            values = np.array([one for one in each if np.shape(one) == np.shape(first["achieved"])], float)
            low, high = np.percentile(values, (2.5, 97.5), axis=0).tolist()
            curves[key] = first | {"achieved": values.mean(axis=0).tolist(), "low": low, "high": high}
        warnings = tuple(dict.fromkeys(text for one in facts for text in one["warnings"]))[:5]
        return cls(folder, rows, vary, titles, facts[0]["exemplar"], curves, warnings, finished)

    @property
    def paths(self) -> list[Path]:
        return [self.folder / Path(one.file).name for one in self.realisations]

    def _column(self, key: str) -> np.ndarray:
        return np.array([value for one in self.realisations if (value := one.values.get(key)) is not None], float)

    @property
    def spread(self) -> dict[str, Spread]:
        return {key: _spread(self._column(key)) for key in self.titles}

    def sentence(self, key: str) -> str:
        count, mean, sd, low, high = _spread(self._column(key))
        parts = [] if mean is None else [f"mean {mean:.4g}"]
        parts += (
            [] if sd is None else [f"95% interval of the mean {low:.4g} to {high:.4g}", f"standard deviation {sd:.2g}"]
        )
        parts += [] if self.exemplar.get(key) is None else [f"exemplar {self.exemplar[key]:.4g}"]
        parts += [f"{len(self.realisations) - count} without a value"] * (count < len(self.realisations))
        return f"{self.titles[key]}: {', '.join(parts)}"

    def plot(self, key: str) -> Plot:
        """Of a name in `titles`, or in `curves`."""
        if key in self.curves:
            one = self.curves[key]
            axes = Measurement(one["form"], one["value_label"], (), np.array(one["x"]), one["x_label"])
            columns = (np.array(one[name], float) for name in ("target", "low", "high", "achieved"))
            traces = tuple(map(Trace, one["labels"], one["colours"], *columns))
            help = "The line is the exemplar's, and the dashes are the mean. 95% of the realisations lie in the band."
            return Plot(one["title"], help, axes, traces, other="Mean")
        values = self._column(key)
        low, high = (values.min(), values.max()) if len(values) else (0, 1)
        margin = max(0.1 * (high - low), 1e-4 * abs(high), 1e-12)
        counts, edges = np.histogram(values, max(round(2 * len(values) ** 0.4), 6), (low - margin, high + margin))
        axes = Measurement("histogram", "Realisations", (), (edges[1:] + edges[:-1]) / 2, self.titles[key])
        return Plot(
            self.titles[key],
            self.sentence(key),
            axes,
            (Trace("All", "#1f5a96", counts, 0 * counts, counts, None),),
            "Ensemble",
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "count": len(self.realisations),
            "vary": self.vary,
            "realisations": [asdict(one) for one in self.realisations],
            "spread": {key: one._asdict() for key, one in self.spread.items()},
            "titles": self.titles,
            "exemplar": self.exemplar,
            "warnings": list(self.warnings),
        }

    def write(self) -> None:
        rows = (
            [one.file, one.seed, one.verdict or "", *map(one.values.get, self.titles), one.confidence or ""]
            for one in self.realisations
        )
        write_table([["file", "seed", "verdict", *self.titles, "confidence"], *rows], self.folder / TABLE)
        with replacing(self.folder / folders.ENSEMBLE) as file:
            file.write(json.dumps({"version": VERSION, **self.to_json(), "curves": self.curves}).encode())


def _spread(values: np.ndarray) -> Spread:
    if (count := len(values)) < 2:
        return Spread(count, float(values[0]) if count else None, None, None, None)
    mean, sd = float(values.mean()), float(values.std(ddof=1))
    half = float(special.stdtrit(count - 1, 0.975)) * sd / math.sqrt(count)
    return Spread(count, mean, sd, mean - half, mean + half)


def read(folder: Path) -> Ensemble:
    folders.require_finished(folder)
    if not folders.holds(folder, folders.ENSEMBLE):
        raise MicroStudioError(f"{folder} holds no {folders.ENSEMBLE}; name the folder that an ensemble was made in.")
    with naming_faults(folder / folders.ENSEMBLE, "ensemble"):
        stored = json.loads((folder / folders.ENSEMBLE).read_bytes())
        if stored["version"] > VERSION:
            raise MicroStudioError(f"{folder.name} is from a newer MicroStudio; update this one to open it.")
        rows = tuple(Realisation(**one) for one in stored["realisations"])
        found = Ensemble(folder, rows, stored["vary"], stored["titles"], stored["exemplar"], stored["curves"], ())
        for key in (*found.titles, *found.curves):
            found.plot(key)  # so that damage shows now
        return replace(found, warnings=tuple(stored["warnings"]))
