"""Messages between the window and the drawing process: a line of JSON, then the bytes of its arrays."""

import json
import math
from collections.abc import Sequence
from typing import IO, Any

import numpy as np


def send(stream: IO[bytes], fields: dict[str, Any], arrays: Sequence[np.ndarray] = ()) -> None:
    stream.write(json.dumps({**fields, "shapes": [array.shape for array in arrays]}).encode() + b"\n")
    for array in arrays:
        stream.write(np.ascontiguousarray(array, np.uint8).reshape(-1).data)
    stream.flush()


def receive(stream: IO[bytes]) -> tuple[dict[str, Any], list[np.ndarray]]:
    """Raises EOFError once the other side has gone."""
    line = stream.readline()
    if not line.endswith(b"\n"):
        raise EOFError
    fields, arrays = json.loads(line), []
    for shape in fields.pop("shapes"):
        content = stream.read(math.prod(shape))
        if len(content) < math.prod(shape):
            raise EOFError
        arrays.append(np.frombuffer(content, np.uint8).reshape(shape))
    return fields, arrays
