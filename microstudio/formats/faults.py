"""Turn whatever a decoder raises into a message."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.parallel import Stopped


@contextmanager
def naming_faults(path: Path, format_name: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except (MicroStudioError, Stopped):
        raise
    except MemoryError as error:
        raise MicroStudioError(f"{path.name} is too large for the free memory; crop it first.") from error
    except Exception as error:  # decoders raise anything at all on bad bytes
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise MicroStudioError(
            f"{path.name} is a truncated or damaged {format_name} file ({detail}); copy or export it again."
        ) from error
