"""Objects as JSON and arrays. Only the kinds and fields that are listed here are ever written or built."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from microstudio.core.crystal.lattice import Crystal, Scan
from microstudio.core.fields import Field, Key
from microstudio.core.microstructure import Hints, Microstructure, Phase
from microstudio.core.model import Automaton, Model
from microstudio.core.movie import Clock, Movie
from microstudio.core.options import Options
from microstudio.core.roads import Print
from microstudio.core.target import Target
from microstudio.design.design import Design
from microstudio.design.loading import Load, LoadCase, Support
from microstudio.design.options import DesignOptions
from microstudio.formats import formulas
from microstudio.prepare.options import Preparation
from microstudio.properties.options import PropertyOptions
from microstudio.properties.physics import Physics
from microstudio.properties.plasticity import Response
from microstudio.properties.question import Question
from microstudio.properties.results import Effective, Plasticity, Properties, Transport
from microstudio.study.document import Computed, Entry, Exemplar
from microstudio.study.painting.layers import Layer, Painting, Pin
from microstudio.study.work import Outcome
from microstudio.synthesis.guide import Guide, GuideOptions


class Kind(NamedTuple):
    type: type
    fields: str = ""  # options have their declared ones
    # Values for fields that an earlier release did not write, where they differ from the defaults.
    if_absent: Mapping[str, Any] = MappingProxyType({})

    @property
    def names(self) -> list[str]:
        return list(self.type.declared()) if issubclass(self.type, Options) else self.fields.split()


_PICTURE = "data kind spacing phases name periodic synthetic finished recipe companions warnings coding origin "
_PICTURE += "scan inverted hints"
# These names are the file format. A field may be added with a default; any other change needs a new version.
KINDS = {
    "picture": Kind(Microstructure, _PICTURE),
    "movie": Kind(Movie, f"{_PICTURE} clock is_raw"),
    "target": Kind(Target, f"{_PICTURE} curve farthest unit_length aspect"),
    "model": Kind(Model, f"{_PICTURE} automaton"),
    "print": Kind(Print, f"{_PICTURE} filament_mm layers extruded_mm3"),
    "automaton": Kind(Automaton, "channels weights moments losses recipe"),
    "phase": Kind(Phase, "value name colour stored_colour crystal"),
    "crystal": Kind(Crystal, "symmetry lattice stiffness"),
    "scan": Kind(Scan, "assigned frame grain_angle smallest_grain grid points"),
    "hints": Kind(Hints, "databar_rows blurred_labels raw"),
    "clock": Kind(Clock, "start step is_known rate"),
    "preparation": Kind(Preparation),
    "exemplar": Kind(Exemplar, "original preparation prepared sides properties"),
    "result": Kind(Entry, "exemplar outcome painting properties"),
    "outcome": Kind(
        Outcome, "exemplars result seconds energy ending guide has_earlier_verdict", {"has_earlier_verdict": True}
    ),
    "guide": Kind(Guide, "fields options pool region start outline outside arguments"),
    "guide_options": Kind(GuideOptions),
    "field": Kind(Field, "key values"),
    "key": Kind(Key, "quantity phase"),
    "painting": Kind(Painting, "layers options outside pool"),
    "layer": Kind(Layer, "values key_slices pins"),
    "pin": Kind(Pin, "place value"),
    "computed": Kind(Computed, "asked found"),
    "properties": Kind(Properties, "picture question seconds stiffness conduction transport plasticity warnings"),
    "question": Kind(Question, "elastic conductivity transport plastic options"),
    "property_options": Kind(PropertyOptions),
    "effective": Kind(Effective, "physics matrix bounds estimates constants scheme residuals"),
    "physics": Kind(Physics, "is_elastic dimensions"),
    "transport": Kind(Transport, "phase porosity diffusivity connected residuals"),
    "plasticity": Kind(Plasticity, "load taylor_factor taylor full stride constants residuals"),
    "response": Kind(Response, "strain stress local_strains local_stresses"),
    "design": Kind(Design, "case options density direction compliances converged"),
    "load_case": Kind(LoadCase, "shape supports loads holes"),
    "support": Kind(Support, "place axes"),
    "load": Kind(Load, "place force"),
    "design_options": Kind(DesignOptions),
}
_NAMES = {kind.type: name for name, kind in KINDS.items()}


class Packer:
    """What is shared stays shared: each record and each array is written once."""

    def __init__(self) -> None:
        self.records: list[dict[str, Any]] = []
        self.arrays: list[np.ndarray] = []
        self._known: dict[object, tuple[dict[str, int], object]] = {}

    def pack(self, value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float) and not math.isfinite(value):
            return {"float": str(value)}
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, np.ndarray):
            key = value.__array_interface__["data"][0], value.shape, value.strides, value.dtype
            return self._once(key, value, "array", self.arrays, lambda: value)
        if name := _NAMES.get(type(value)):
            fields = KINDS[name].names
            return self._once(
                id(value),
                value,
                "record",
                self.records,
                lambda: {"is": name} | {one: self.pack(getattr(value, one)) for one in fields},
            )
        if isinstance(value, Mapping):
            return {"pairs": [[self.pack(key), self.pack(one)] for key, one in list(value.items())]}
        if isinstance(value, list):
            return [self.pack(one) for one in value]
        if isinstance(value, tuple | frozenset):
            return {"tuple" if isinstance(value, tuple) else "set": [self.pack(one) for one in value]}
        if isinstance(value, partial):
            return {"s2_table": [self.pack(value.keywords[name]) for name in ("xp", "fp")]}
        return {"s2_formula": value.__self__.source}

    def _once(self, key: object, value: object, tag: str, table: list[Any], make: Callable[[], Any]) -> dict[str, int]:
        if key not in self._known:
            table.append(make())  # after all that it refers to
            self._known[key] = {tag: len(table) - 1}, value
        return self._known[key][0]


class Unpacker:
    def __init__(self, records: list[dict[str, Any]], array: Callable[[int, bool], np.ndarray]) -> None:
        """`array` reads one by its number, onto the disk if it holds a movie."""
        self._array, self._objects = array, list[Any]()
        for record in records:
            kind = KINDS[record["is"]]
            if kind.type is Movie:
                array(record["data"]["array"], True)
            stored = {name: self.unpack(record[name]) for name in kind.names if name in record}
            self._objects.append(kind.type(**{**kind.if_absent, **stored}))
            if isinstance(self._objects[-1], Microstructure):
                _check(self._objects[-1])

    def unpack(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.unpack(one) for one in value]
        if not isinstance(value, dict):
            return value
        ((tag, content),) = value.items()
        match tag:
            case "record":
                return self._objects[content]
            case "array":
                return self._array(content, False)
            case "pairs":
                return {self.unpack(key): self.unpack(one) for key, one in content}
            case "tuple" | "set":
                return (tuple if tag == "tuple" else frozenset)(map(self.unpack, content))
            case "float":
                return float(content)
            case "s2_table":
                return partial(np.interp, xp=self.unpack(content[0]), fp=self.unpack(content[1]))
            case "s2_formula":
                return formulas.parse(content).s2
        raise ValueError(f"unknown tag {tag[:20]}")


def _check(picture: Microstructure) -> None:
    """What the rest of the program takes for granted."""
    sides = len(picture.shape) - isinstance(picture, Movie)
    is_sound = (
        picture.kind in ("labels", "grey", "colour", "orientations", "grains")
        and sides in (2, 3)
        and isinstance(picture.name, str)
        and (picture.kind != "labels" or picture.phases)
        and all(isinstance(one, Phase) and re.fullmatch("#[0-9a-fA-F]{6}", one.colour) for one in picture.phases)
        and (picture.spacing is None or (len(picture.spacing) == sides and min(picture.spacing) > 0))
        and all(
            one.shape[:sides] == picture.shape
            for name, one in picture.companions.items()
            if name in ("grain", "phase", "direction")
        )
    )
    if not is_sound:
        raise ValueError("a picture's parts do not fit together")
