"""Parse the keyword arguments of the public functions into typed settings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from microstudio.core.fields import QUANTITIES
from microstudio.core.microstructure import Microstructure, size_text
from microstudio.core.options import refuse_unknown
from microstudio.export.options import ExportOptions
from microstudio.study.run_settings import Constraints, FieldSetting, MethodSetting, RunSettings
from microstudio.synthesis import registry
from microstudio.synthesis.guide import GuideOptions
from microstudio.synthesis.sampling import Sampling

_RANGES = {f"{quantity}_range": quantity for quantity in QUANTITIES}
_PLAIN = ("phase", "inpaint", "regrow", "start", "outline", "outside", "pool")
_OF_CONSTRAINTS = (*QUANTITIES, *_RANGES, *_PLAIN, *GuideOptions.declared())


def run_settings(
    exemplar: Microstructure,
    shape: tuple[int, ...] | None,
    method: str | None,
    seed: int | None,
    periodic: bool,
    keywords: Mapping[str, Any],
) -> RunSettings:
    """Sort the keywords of `reconstruct` into the method's options, the sampling and the constraints."""
    shared = (*_OF_CONSTRAINTS, "design", *Sampling.declared())
    of_method = {name: value for name, value in keywords.items() if name not in shared}
    of_any_method = [name for one in registry.METHODS.values() for name in one.options.declared()]
    refuse_unknown(of_method, (*of_any_method, *shared, "shape", "method", "seed", "periodic", "threads", "progress"))
    given = constraints({name: value for name, value in keywords.items() if name in _OF_CONSTRAINTS})
    return RunSettings(
        shape,
        MethodSetting.for_exemplar(exemplar, method, of_method),
        seed,
        periodic,
        Sampling.of({name: keywords.get(name) for name in Sampling.declared()}),
        replace(given, design=keywords.get("design")),
    )


def constraints(keywords: Mapping[str, Any]) -> Constraints:
    """Parse fields and masks. A value of None or False counts as not given."""
    refuse_unknown(keywords, _OF_CONSTRAINTS)
    given = {name: value for name, value in keywords.items() if value is not None and value is not False}
    fields = []
    for quantity in QUANTITIES:
        if isinstance(value := given.get(quantity), Mapping) and QUANTITIES[quantity].needs_phases:
            fields += [FieldSetting(quantity, source, phase) for phase, source in value.items()]
        elif value is not None:
            fields.append(FieldSetting(quantity, value))
    options = {name: value for name, value in given.items() if name in GuideOptions.declared()}
    return Constraints(
        tuple(fields),
        {quantity: given[name] for name, quantity in _RANGES.items() if name in given},
        options=GuideOptions.of(options),
        named_options=tuple(options),
        **{name: given[name] for name in _PLAIN if name in given},
    )


def export_options(keywords: Mapping[str, Any]) -> ExportOptions:
    """Parse the options of `save`, where `resample` may be a factor or a shape, and `phase` a number."""
    values = dict(keywords)
    if isinstance(size := values.get("resample"), tuple | list):
        values["resample"] = size_text(tuple(size), "x")
    values |= {name: str(values[name]) for name in ("resample", "phase") if values.get(name) is not None}
    return ExportOptions.of(values)
