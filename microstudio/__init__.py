"""MicroStudio: larger, statistically equivalent microstructures from one micrograph.

The names in `__all__` are the public interface; every module below this one is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from microstudio.core.version import __version__

if TYPE_CHECKING:
    from microstudio.study.api import (
        Case,
        Comparison,
        Crystal,
        FieldComparison,
        FieldMap,
        Measurement,
        Microstructure,
        MicroStudioError,
        Model,
        Movie,
        Phase,
        Progress,
        Project,
        Properties,
        Trial,
        WindowSize,
        compare,
        compare_fields,
        compare_times,
        describe,
        effective_properties,
        load,
        load_field,
        load_project,
        local_fields,
        paper_cases,
        reconstruct,
        save,
        save_field,
        save_project,
        sweep_windows,
        train,
        try_methods,
        window_size,
    )

__all__ = [
    "Case",
    "Comparison",
    "Crystal",
    "FieldComparison",
    "FieldMap",
    "Measurement",
    "MicroStudioError",
    "Microstructure",
    "Model",
    "Movie",
    "Phase",
    "Progress",
    "Project",
    "Properties",
    "Trial",
    "WindowSize",
    "__version__",
    "compare",
    "compare_fields",
    "compare_times",
    "describe",
    "effective_properties",
    "load",
    "load_field",
    "load_project",
    "local_fields",
    "paper_cases",
    "reconstruct",
    "save",
    "save_field",
    "save_project",
    "sweep_windows",
    "train",
    "try_methods",
    "window_size",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the window and `--help` need not wait for the numerical libraries.
    if name in __all__:
        return getattr(importlib.import_module("microstudio.study.api"), name)
    raise AttributeError(f"module 'microstudio' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
