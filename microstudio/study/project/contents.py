"""What a project holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from microstudio.comparison.fields import FieldComparison
from microstudio.comparison.verdict import Comparison
from microstudio.core.microstructure import Microstructure
from microstudio.design.design import Design
from microstudio.study import work
from microstudio.study.document import Document, Entry, Exemplar
from microstudio.study.painting.layers import Painting


@dataclass(frozen=True, eq=False, repr=False)
class Project:
    """Get one from `load_project`.

    Attributes
    ----------
    exemplars : list of Microstructure
        As they were prepared. The one that was open comes first.
    results : list of Microstructure
        In the order that they were made, each with its recipe.
    comparisons : list of Comparison, FieldComparison or None
        For each result, worked out on first use. None for one too small to compare.
    design : Design or None
    """

    sources: list[Exemplar]
    entries: list[Entry] = field(default_factory=list)
    selected: Entry | None = None
    paintings: Mapping[Microstructure, Painting] = field(default_factory=dict)
    constants: Mapping[Microstructure, dict[str, dict[str, str]]] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)  # the window's
    design: Design | None = None

    def __repr__(self) -> str:
        return f"<Project: {len(self.sources)} exemplars, {len(self.entries)} results>"

    @property
    def exemplars(self) -> list[Microstructure]:
        return [one.prepared for one in self.sources]

    @property
    def results(self) -> list[Microstructure]:
        return [entry.outcome.result for entry in self.entries]

    @cached_property
    def comparisons(self) -> list[Comparison | FieldComparison | None]:
        outcomes = (work.with_comparison(entry.outcome) for entry in self.entries)
        return [one.comparison or one.fields for one in outcomes]

    @property
    def pictures(self) -> dict[str, Microstructure]:
        """By the names that the option `array` takes."""
        groups = {"exemplar": self.exemplars, "result": self.results}
        return {f"{role}{number}": one for role, group in groups.items() for number, one in enumerate(group, 1)}

    @classmethod
    def of(cls, document: Document, settings: Mapping[str, Any]) -> Self:
        """As it stands now, so that another thread can write it while the work goes on."""
        assert document.exemplar is not None
        sources = list(dict.fromkeys([document.exemplar, *(entry.exemplar for entry in document.entries)]))
        sources += [one for one in document.painted if all(one.original is not other.original for other in sources)]
        originals = [one.original for one in sources]
        copies = {entry: replace(entry, properties=dict(entry.properties)) for entry in document.entries}
        return cls(
            sources,
            list(copies.values()),
            document.selected and copies[document.selected],
            {one: document.paintings[one] for one in originals if one in document.paintings},
            {one: dict(document.constants[one]) for one in originals if one in document.constants},
            settings,
            document.design,
        )
