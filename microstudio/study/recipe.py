"""A result's recipe as a command, and as Python."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from typing import Any

from microstudio.core.microstructure import size_text
from microstudio.core.options import flag


def as_command(recipe: Mapping[str, Any]) -> str | None:
    """None where only Python can say it: for an exemplar that was an array, or was prepared twice."""
    origin = recipe["exemplars"][0]
    if "source" not in origin or len(origin["preparations"]) > 1:
        return None
    words = ["microstudio", "reconstruct", origin["source"], "-o", "result.tif"]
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
    origin = recipe["exemplars"][0]
    lines, source = (["import microstudio as ms", ""], repr(origin["source"]) if "source" in origin else "array")
    for preparation in origin.get("preparations") or [{}]:
        lines.append(f"exemplar = ms.load({_arguments(source, preparation)})")
        source = "exemplar"
    arguments = _arguments("exemplar", {"shape": tuple(recipe["shape"]), **_run_arguments(recipe)})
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
