"""MATLAB's files, versions 5 to 7.3. A(i, j, k) is array[i - 1, j - 1, k - 1], as in SciPy.

Version 5 is parsed here, since SciPy's reader can end the process on a damaged file.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NoReturn, TypeAlias

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.limits import DEEPEST_ARRAY, MOST_MEMBERS, require_room
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure
from microstudio.formats import hdf5, metadata, polycrystals
from microstudio.formats.coding import OWN_ARRAYS, array_name, as_stored, recoded
from microstudio.formats.recognise import Stored, Wanted, pictures_among

# A name, the shape, and how to get the values.
Variable: TypeAlias = tuple[str, tuple[int, ...], Callable[[], np.ndarray]]
_STORAGE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CLASSES = {6: "f8", 7: "f4", 8: "i1", 9: "u1", 10: "i2", 11: "u2", 12: "i4", 13: "u4", 14: "i8", 15: "u8"}
_CELL, _STRUCT, _SPARSE, _MATRIX, _PACKED, _LOGICAL, _COMPLEX = 1, 2, 5, 14, 15, 0x200, 0x800


def read(path: Path, wanted: Wanted) -> Stored:
    with path.open("rb") as file:
        header = file.read(128)
    if header.startswith(b"MATLAB 7.3"):
        import h5py

        with h5py.File(path, "r") as root:
            names = (
                name for name in root if name[0] != "#" and isinstance(root.get(name, getlink=True), h5py.HardLink)
            )
            return _chosen(
                (one for name in names for one in _in_hdf5(root[name], name, path.name, 0)), path.name, wanted
            )
    require_memory(2 * path.stat().st_size, path.name, "save only the array that you need")
    parser = _Parser("<" if header[126:] == b"IM" else ">", path.name)
    return _chosen(parser.variables(memoryview(path.read_bytes())[128:]), path.name, wanted)


def _chosen(variables: Iterator[Variable], file_name: str, wanted: Wanted) -> Stored:
    shapes, getters = {}, {}
    for number, (name, shape, get) in enumerate(variables):
        if number == MOST_MEMBERS:
            raise MicroStudioError(
                f"{file_name} holds more than {MOST_MEMBERS:,} arrays, which is the limit; save fewer."
            )
        if math.prod(shape):
            shapes[name], getters[name] = shape, get
    text = getters[hdf5.KEY]().astype(np.uint8).tobytes().decode("ascii", "replace") if hdf5.KEY in shapes else None
    own = next((name for name in OWN_ARRAYS if text and name in shapes), None)
    name = wanted.array or own or ""
    if name not in shapes:
        name = wanted.array_among(pictures_among(shapes), file_name)
    text, array = text if name == own else None, getters[name]()
    further = {key: getters[key]() for key in polycrystals.ARRAYS if text and key in shapes and key != name}
    is_volume = text is None and array.ndim == 3 and array.shape[-1] > 4
    warning = "MATLAB's first index is read as z, and its last as x. For pages along z, save permute(A, [3 1 2])."
    spacing = metadata.scaled(text, getters["spacing_um"]().ravel().tolist()) if "spacing_um" in shapes else None
    return Stored(
        array, spacing=spacing, metadata=text, companions=further, array_name=name, warnings=(warning,) * is_volume
    )


def _check_depth(depth: int, file_name: str) -> None:
    if depth > DEEPEST_ARRAY:
        raise MicroStudioError(f"{file_name} nests arrays more than {DEEPEST_ARRAY} deep; save the picture on its own.")


def _refuse_sparse(name: str, file_name: str) -> NoReturn:
    raise MicroStudioError(f"In {file_name}, {name} is a sparse matrix; save full({name}) instead.")


def _in_hdf5(item: Any, name: str, file_name: str, depth: int) -> Iterator[Variable]:
    """HDF5 shows MATLAB's axes in reverse."""
    import h5py

    _check_depth(depth, file_name)
    kind = item.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if "MATLAB_sparse" in item.attrs:  # which holds the number of its rows
        yield name, (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1), partial(_refuse_sparse, name, file_name)
    elif isinstance(item, h5py.Group):
        for key in item if kind == "struct" else ():
            if isinstance(item.get(key, getlink=True), h5py.HardLink):
                yield from _in_hdf5(item[key], f"{name}.{key}", file_name, depth + 1)
    elif item.external or item.is_virtual or item.attrs.get("MATLAB_empty") or kind == "char":
        yield name, (0,), partial(np.zeros, 0)
    elif item.dtype == h5py.ref_dtype:
        for number, reference in enumerate(hdf5.values_of(item, file_name).ravel(), 1):
            yield from _in_hdf5(item.file[reference], f"{name}{{{number}}}", file_name, depth + 1)
    elif item.dtype.kind in "iuf":
        dtype = bool if kind == "logical" else item.dtype
        yield name, item.shape[::-1], lambda: hdf5.values_of(item, file_name).T.astype(dtype, copy=False)


class _Parser:
    def __init__(self, order: str, file_name: str) -> None:
        self._order, self._file_name = order, file_name

    def _elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        place = 0
        while place + 8 <= len(content):
            kind, size = struct.unpack_from(self._order + "II", content, place)
            if kind >> 16:  # a small one, within its tag
                yield kind & 0xFFFF, content[place + 4 : place + 4 + min(kind >> 16, 4)]
                place += 8
                continue
            if place + 8 + size > len(content):
                raise ValueError("it ends inside an array")
            yield kind, content[place + 8 : place + 8 + size]
            place += 8 + size + (-size % 8 if kind != _PACKED else 0)

    def variables(self, content: memoryview) -> Iterator[Variable]:
        for kind, body in self._elements(content):
            if kind == _PACKED:
                size = struct.unpack(self._order + "II", zlib.decompressobj().decompress(body[:4096], 8))[1]
                require_memory(2 * size, self._file_name, "save only the array that you need")
                unpacked = (unpacker := zlib.decompressobj()).decompress(body, size + 16)
                if not unpacker.eof:
                    raise ValueError("a packed array does not end")
                kind, body = next(self._elements(memoryview(unpacked)))
            if kind == _MATRIX:
                yield from self._matrix(body, "", 0)

    def _matrix(self, content: memoryview, name: str, depth: int) -> Iterator[Variable]:
        _check_depth(depth, self._file_name)
        parts = list(self._elements(content))
        flags = struct.unpack_from(self._order + "I", parts[0][1])[0] if len(parts) > 3 else 0
        if (kind := flags & 0xFF) not in (_CELL, _STRUCT, _SPARSE, *_CLASSES) or flags & _COMPLEX:
            return
        shape = tuple(np.frombuffer(parts[1][1], self._order + "i4").tolist())
        name = name or bytes(parts[2][1][:200]).decode("utf-8", "replace")
        if kind == _SPARSE:
            yield name, shape, partial(_refuse_sparse, name, self._file_name)
            return
        if kind in _CLASSES:
            yield name, shape, partial(self._values, *parts[3], shape, bool if flags & _LOGICAL else _CLASSES[kind])
            return
        names = [f"{name}{{{number}}}" for number in range(1, len(parts) - 2)]
        if kind == _STRUCT:
            width = struct.unpack_from(self._order + "i", parts[3][1])[0]
            fields = [
                one.partition(b"\0")[0].decode("utf-8", "replace")
                for one in np.frombuffer(parts[4][1], f"S{width}").tolist()
            ]
            parts, is_one = parts[2:], math.prod(shape) == 1
            names = [
                f"{name}{'' if is_one else f'({k // len(fields) + 1})'}.{fields[k % len(fields)]}"
                for k in range(len(parts) - 3)
            ]
        for own, (_, body) in zip(names, parts[3:], strict=True):
            yield from self._matrix(body, own, depth + 1)

    def _values(self, storage: int, body: memoryview, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        require_room(shape, np.dtype(dtype).itemsize, self._file_name)
        return np.frombuffer(body, self._order + _STORAGE[storage]).reshape(shape, order="F").astype(dtype)


def write(picture: Microstructure, file: BinaryIO) -> list[str]:
    from scipy.io import savemat

    array, recoding = as_stored(picture), dict[str, Any]()
    if array.dtype == np.float16:
        array, recoding = recoded(picture, array, np.float32)
    arrays = {array_name(picture): array} | polycrystals.further_arrays(picture)
    if max(one.nbytes for one in arrays.values()) >= 2**31:
        raise MicroStudioError("A MAT file holds arrays of up to 2 GB; save as HDF5, which MATLAB's h5read opens.")
    facts: dict[str, Any] = {"axes": picture.axes, "spacing_um": np.array(picture.spacing or (), float)}
    if picture.phases:
        facts["phase_values"] = np.array([phase.value for phase in picture.phases], float)
        facts["phase_names"] = np.array([hdf5.encodable(phase.name) for phase in picture.phases], object)
    facts[hdf5.KEY] = np.frombuffer(metadata.encode(picture, **recoding).encode("ascii"), np.uint8)
    savemat(file, arrays | facts, do_compression=True)
    return []
