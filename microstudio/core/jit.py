"""The decorator of every compiled kernel."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from microstudio.core import kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for use in kernels, where they give plain machine values. Given a bare constant, numba would compile
# a helper again for each value of it.
int64: Callable[[Any], int] = cast(Any, np.int64)
boolean: Callable[[Any], bool] = cast(Any, np.bool_)

# The install folder may be read-only, and with nowhere to write `cache=True` raises at import.
_CACHE = kernel_cache.writable_folder(numba.config.CACHE_DIR)
if _CACHE:
    os.environ["NUMBA_CACHE_DIR"] = numba.config.CACHE_DIR = str(_CACHE)


def kernel(function: Function) -> Function:
    """Compile on first use, keep the code on disk, and release the GIL.

    Kernels are serial, and `parallel.run_all` spreads them over the cores: two threads inside numba's own
    `parallel=True` functions at once abort the process.
    """
    return cast(
        Function, numba.njit(cache=bool(_CACHE), nogil=True, no_cfunc_wrapper=True, error_model="numpy")(function)
    )


def inlined(function: Function) -> Function:
    """A helper of kernels, compiled into each caller so that passing it arrays costs nothing."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def lean_kernel(function: Function) -> Function:
    """A helper of kernels that allocates nothing, and so can go without reference counts.

    Counting references to a dozen arrays costs more than a small helper's work, and threads fight over them.
    Python cannot call it: the code for that would take as long to compile as the helper itself.
    """
    return cast(
        Function, numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")(function)
    )
