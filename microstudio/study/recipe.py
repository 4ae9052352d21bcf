"""A result's recipe as a command, and as Python."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from typing import Any

from microstudio.core.microstructure import size_text
from microstudio.core.options import flag
from microstudio.core.sections import PLANES


def as_command(recipe: Mapping[str, Any]) -> str | None:
    """None where only Python can say it: for an array, an exemplar prepared twice, or sections prepared unalike."""
    origins = recipe["exemplars"]
    origin = origins[0]
    if any("source" not in one or one["preparations"] != origin["preparations"][:1] for one in origins):
        return None
    words = ["microstudio", "reconstruct", *(one["source"] for one in origins), "-o", "result.tif"]
    words += ["--size", size_text(tuple(recipe["shape"]), "x")]
    for values in (_run_arguments(recipe), *origin["preparations"]):
        for name, value in values.items():
            if isinstance(value, bool):
                words.append(flag(name, default=not value))
            else:
                text = join_values(value) if isinstance(value, list | tuple) else str(value)
                # Joined on, a value that starts with a minus cannot be taken for a flag.
                words += [f"{flag(name)}={text}"] if text.startswith("-") else [flag(name), text]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def as_python(recipe: Mapping[str, Any]) -> str:
    origins, lines = recipe["exemplars"], ["import microstudio as ms", ""]
    names = PLANES[: len(origins)] if len(origins) > 1 else ("exemplar",)
    for name, origin in zip(names, origins, strict=False):
        source = repr(origin["source"]) if "source" in origin else f"{name}_array".removeprefix("exemplar_")
        for preparation in origin.get("preparations") or [{}]:
            lines.append(f"{name} = ms.load({_arguments(source, preparation)})")
            source = name
    arguments = _arguments(
        f"[{', '.join(names)}]" if len(names) > 1 else names[0],
        {"shape": tuple(recipe["shape"]), **_run_arguments(recipe)},
    )
    return "\n".join([*lines, f"result = ms.reconstruct({arguments})", 'ms.save(result, "result.tif")'])


def join_values(values: list[Any] | tuple[Any, ...]) -> str:
    """Comma-separated, with quotes around a value that holds a comma, as in a CSV line."""
    texts = map(str, values)
    return ",".join('"' + t.replace('"', '""') + '"' if not t or set(t) & set(',"\r\n') else t for t in texts)


def _run_arguments(recipe: Mapping[str, Any]) -> dict[str, Any]:
    periodic = {"periodic": True} if recipe["periodic"] else {}
    return {"method": recipe["method"], "seed": recipe["seed"], **periodic, **recipe["options"]}


def _arguments(first: str, keywords: Mapping[str, Any]) -> str:
    return ", ".join([first, *(f"{name}={value!r}" for name, value in keywords.items())])
