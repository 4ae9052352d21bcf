"""What several commands take from their flags."""

from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

from microstudio import export, formats
from microstudio.cli.flags import options_given
from microstudio.core.crystal.colouring import Colouring
from microstudio.core.errors import MicroStudioError
from microstudio.core.fields import QUANTITIES
from microstudio.core.files import user_path
from microstudio.core.microstructure import Microstructure
from microstudio.core.progress import Job, Progress, step
from microstudio.prepare.options import Preparation
from microstudio.study import retouch, saving, work
from microstudio.study.run_settings import Constraints, FieldSetting
from microstudio.synthesis.guide import GuideOptions
from microstudio.synthesis.registry import METHODS

# A command's JSON object, and the same for a person to read.
Answer = tuple[dict[str, Any], list[str]]
# The flags that name one file each.
_INPUTS = ("result", "design", "fraction", "reference", "inpaint", "regrow", "outline", *retouch.MASKS)
_OUTPUTS = ("output", "table", "plot", "fields", "save_reference")


def preparation_of(given: Namespace) -> Preparation:
    return Preparation.of(options_given(given, Preparation))


def method_options(given: Namespace) -> dict[str, Any]:
    """Those of any method, so that one which the chosen method lacks is an error."""
    return {name: value for method in METHODS.values() for name, value in options_given(given, method.options).items()}


def constraints_of(given: Namespace) -> Constraints:
    """Parse the flags for fields and masks. A command that only judges a result has fewer of them."""
    flags, in_order = vars(given), given.field_flags or []
    phases = [value for name, value in in_order if name == "phase"]
    fields = [FieldSetting(name, value) for name, value in in_order if name != "phase"]
    # A field that is of no phase is like any other flag: given twice, the last counts.
    last = {one.quantity: one for one in fields}
    fields = [one for one in fields if QUANTITIES[one.quantity].needs_phases or one is last[one.quantity]]
    if len(phases) > 1:
        places = [place for place, one in enumerate(fields) if QUANTITIES[one.quantity].needs_phases]
        if len(places) != len(phases):
            raise MicroStudioError("Give one --phase for all fields, or one for each field that is of a phase.")
        for place, phase in zip(places, phases, strict=True):
            fields[place] = replace(fields[place], phase=phase)
    options = options_given(given, GuideOptions)
    return Constraints(
        tuple(fields),
        {quantity: span for quantity in QUANTITIES if (span := flags[f"{quantity}_range"])},
        phases[0] if len(phases) == 1 else None,
        pool=flags.get("pool", False),
        options=GuideOptions.of(options),
        named_options=tuple(options),
        **{name: flags.get(name) for name in ("design", "inpaint", "regrow", "start", "outline", "outside")},
    )


def open_all(given: Namespace) -> Job[tuple[Microstructure, ...]]:
    preparation = preparation_of(given)

    def read() -> tuple[Microstructure, ...]:
        steps = [preparation] + [preparation.for_others] * (len(given.sources) - 1)
        return tuple(
            work.prepare(work.read(source, own), own) for source, own in zip(given.sources, steps, strict=True)
        )

    return (yield from step(Progress(0, "Reading"), read))


def open_one(given: Namespace) -> Job[Microstructure]:
    return (yield from open_all(given))[0]


def warnings_of(*pictures: Microstructure) -> list[str]:
    return list(dict.fromkeys(warning for picture in pictures for warning in picture.warnings))


def constants_given(words: list[str] | None, name: str) -> dict[str, str] | None:
    if words is None:
        return None
    pairs = [word.rpartition("=")[::2] for word in words]
    if len(labels := [label or "*" for label, _ in pairs]) > len(set(labels)):
        raise MicroStudioError(f"--{name} gives one phase two values; write LABEL=VALUE once for each.")
    return {label: text for label, (_, text) in zip(labels, pairs, strict=True)}


def protect_inputs(given: Namespace) -> None:
    """Refuse an output that is one of the command's own inputs. Only `--start` may be regrown in its place."""
    flags = vars(given)
    outputs = [path for name in _OUTPUTS if (path := flags.get(name))]
    outputs += export.companions_of(given.output) if "output" in flags else ()
    inputs = [*flags.get("sources", ()), *(flags.get("exemplar") or ()), *map(flags.get, _INPUTS)]
    inputs += (value for name, value in flags.get("field_flags") or () if name != "phase")
    for output, source in product(outputs, inputs):
        with suppress(OSError):
            if isinstance(source, str) and output.samefile(user_path(source)):
                raise MicroStudioError(f"Saving to {output} would overwrite the input; choose another name.")


def colouring_of(given: Namespace) -> Colouring:
    return Colouring.of(options_given(given, Colouring))


def check_output(given: Namespace, picture: Microstructure, dimensions: int) -> None:
    saving.check_path(given.output, picture, dimensions)
    formats.check_colouring(picture, given.output, colouring_of(given))
