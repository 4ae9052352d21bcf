"""A result's recipe as a command, and as Python."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from typing import Any

from microstudio.core.microstructure import Microstructure, size_text
from microstudio.core.options import flag
from microstudio.core.sections import PLANES


def output_for(result: Microstructure) -> str:
    """A file name in a format that holds it whole."""
    return "result.vti" if result.kind == "orientations" else "result.tif"


def as_command(recipe: Mapping[str, Any], output: str = "result.tif") -> str | None:
    """None where only Python can say it: for an array, an exemplar prepared twice, or sections prepared unalike."""
    if "lattice" in recipe:
        values = recipe["guide"] | recipe["lattice"]
        words = ["microstudio", "lattice", "-o", output, "--size", size_text(tuple(recipe["shape"]), "x")]
        return None if _has_array(values) else _joined(words + [w for pair in values.items() for w in _flag(*pair)])
    origins = recipe["exemplars"]
    origin = origins[0]
    guide, first = recipe.get("guide", {}), origin.get("preparations", [])
    shared = [_without_masks(one) for one in first[:1]]
    if (
        len(first) > 1
        or _has_array(guide)
        or any(map(_has_array, first))
        or any("source" not in one for one in origins)
    ):
        return None
    if any(one["preparations"] != [steps for steps in shared if steps] for one in origins[1:]):
        return None
    words = ["microstudio", "reconstruct", *(one["source"] for one in origins), "-o", output]
    words += ["--size", size_text(tuple(recipe["shape"]), "x")] * ("inpaint" not in guide)
    for values in (_run_arguments(recipe), *origin["preparations"]):
        for name, value in values.items():
            if isinstance(value, Mapping):
                words += [word for phase, one in value.items() for word in (*_flag(name, one), *_flag("phase", phase))]
            else:
                words += _flag(name, value)
    return _joined(words)


def _joined(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _flag(name: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [flag(name, default=not value)]
    text = join_values(value) if isinstance(value, list | tuple) else str(value)
    # Joined on, a value that starts with a minus cannot be taken for a flag.
    return [f"{flag(name)}={text}"] if text.startswith("-") else [flag(name), text]


def _without_masks(preparation: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in preparation.items() if name not in ("touch_up", "exclude")}


def _has_array(values: Mapping[str, Any]) -> bool:
    return any(_has_array(value) if isinstance(value, Mapping) else value is None for value in values.values())


def as_python(recipe: Mapping[str, Any], output: str = "result.tif") -> str:
    if "lattice" in recipe:
        values = {"shape": tuple(recipe["shape"])} | recipe["guide"] | recipe["lattice"]
        arguments = _arguments(_literal("fraction", values.pop("fraction")), values)
        return f'import microstudio as ms\n\nms.save(ms.lattice({arguments}).result, "{output}")'
    origins, lines = recipe["exemplars"], ["import microstudio as ms", ""]
    names = PLANES[: len(origins)] if len(origins) > 1 else ("exemplar",)
    if recipe.get("guide", {}).get("pool"):
        names = tuple(f"exemplar_{number + 1}" for number in range(len(origins)))
    for name, origin in zip(names, origins, strict=False):
        source = repr(origin["source"]) if "source" in origin else "array" if len(names) == 1 else f"{name}_array"
        for preparation in origin.get("preparations") or [{}]:
            lines.append(f"{name} = ms.load({_arguments(source, preparation)})")
            source = name
    arguments = _arguments(
        f"[{', '.join(names)}]" if len(names) > 1 else names[0],
        {"shape": tuple(recipe["shape"]), **_run_arguments(recipe)},
    )
    return "\n".join([*lines, f"result = ms.reconstruct({arguments})", f'ms.save(result, "{output}")'])


def join_values(values: list[Any] | tuple[Any, ...]) -> str:
    """Comma-separated, with quotes around a value that holds a comma, as in a CSV line."""
    texts = map(str, values)
    return ",".join('"' + t.replace('"', '""') + '"' if not t or set(t) & set(',"\r\n') else t for t in texts)


def _run_arguments(recipe: Mapping[str, Any]) -> dict[str, Any]:
    periodic = {"periodic": True} if recipe["periodic"] else {}
    return {
        "method": recipe["method"],
        "seed": recipe["seed"],
        **periodic,
        **recipe["options"],
        **recipe.get("guide", {}),
        **recipe.get("sampling", {}),
    }


def _arguments(first: str, keywords: Mapping[str, Any]) -> str:
    return ", ".join([first, *(f"{name}={_literal(name, value)}" for name, value in keywords.items())])


def _literal(name: str, value: Any) -> str:
    """An array is a name for the user to fill."""
    if isinstance(value, Mapping):
        parts = (
            f"{phase!r}: {_literal(f'{name}_{place + 1}', one)}" for place, (phase, one) in enumerate(value.items())
        )
        return "{" + ", ".join(parts) + "}"
    return f"{name}_array" if value is None else repr(value)
