"""MicroStudio: larger, statistically equivalent microstructures from one micrograph.

The names in `__all__` are the public interface; every module below this one is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from microstudio.core.version import __version__

if TYPE_CHECKING:
    from microstudio.study.api import (
        Aspect,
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
        Print,
        Progress,
        Project,
        compare,
        compare_fields,
        compare_times,
        describe,
        load,
        load_field,
        load_project,
        reconstruct,
        save,
        save_field,
        save_project,
        train,
    )
    from microstudio.study.cluster.api import (
        Ensemble,
        Realisation,
        SampleSize,
        Store,
        ensemble,
        load_ensemble,
        open_store,
        reconstruct_store,
        sample_size,
    )
    from microstudio.study.design.api import (
        Design,
        Lattice,
        PrincipalAxes,
        Solved,
        Verification,
        lattice,
        load_design,
        optimise,
        principal_axes,
        save_design,
        verify,
    )
    from microstudio.study.papers.api import (
        Case,
        Trial,
        WindowSize,
        paper_cases,
        sweep_windows,
        try_methods,
        window_size,
    )
    from microstudio.study.properties.api import Properties, effective_properties, local_fields

_MODULES = ("study.api", "study.properties.api", "study.papers.api", "study.design.api", "study.cluster.api")
__all__ = [
    "Aspect",
    "Case",
    "Comparison",
    "Crystal",
    "Design",
    "Ensemble",
    "FieldComparison",
    "FieldMap",
    "Lattice",
    "Measurement",
    "MicroStudioError",
    "Microstructure",
    "Model",
    "Movie",
    "Phase",
    "PrincipalAxes",
    "Print",
    "Progress",
    "Project",
    "Properties",
    "Realisation",
    "SampleSize",
    "Solved",
    "Store",
    "Trial",
    "Verification",
    "WindowSize",
    "__version__",
    "compare",
    "compare_fields",
    "compare_times",
    "describe",
    "effective_properties",
    "ensemble",
    "lattice",
    "load",
    "load_design",
    "load_ensemble",
    "load_field",
    "load_project",
    "local_fields",
    "open_store",
    "optimise",
    "paper_cases",
    "principal_axes",
    "reconstruct",
    "reconstruct_store",
    "sample_size",
    "save",
    "save_design",
    "save_field",
    "save_project",
    "sweep_windows",
    "train",
    "try_methods",
    "verify",
    "window_size",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the window and `--help` need not wait for the numerical libraries.
    for path in _MODULES if name in __all__ else ():
        if hasattr(module := importlib.import_module(f"microstudio.{path}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'microstudio' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
