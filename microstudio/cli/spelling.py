"""Spell the options that a message mentions as flags."""

import ast
from typing import Any

from microstudio.core.options import flag, respell_mentions

# Where the flag is not named after the Python keyword.
_FLAG_NAMES = {"shape": "size", "supports": "support", "loads": "load"}


def with_flags(message: str) -> str:
    """Return the message with `phases=2` written as --phases 2."""
    return respell_mentions(message, _as_flag)


def with_flags_throughout(answer: dict[str, Any]) -> dict[str, Any]:
    """Return a command's JSON object with its warnings respelt, at any depth."""

    def visit(value: Any, is_message: bool) -> Any:
        if isinstance(value, dict):
            return {key: visit(one, key == "warnings") for key, one in value.items()}
        if isinstance(value, list | tuple):
            return [visit(one, is_message) for one in value]
        return with_flags(value) if is_message and isinstance(value, str) else value

    return dict(visit(answer, False))


def _as_flag(name: str, text: str | None) -> str:
    name = _FLAG_NAMES.get(name, name)
    if text is None:
        return flag(name)
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError):  # a placeholder, such as N
        value = text
    if isinstance(value, bool):
        return flag(name, default=not value)
    if isinstance(value, dict):
        value = [f"{label}={one}" for label, one in value.items()]
    return " ".join([flag(name), *map(str, value if isinstance(value, list) else [value])])
