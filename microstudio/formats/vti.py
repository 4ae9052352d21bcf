"""VTK's XML image data, for ParaView and solvers. Row 0 is at y = 0."""

import re
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.limits import require_room
from microstudio.core.microstructure import Microstructure
from microstudio.formats import metadata, polycrystals
from microstudio.formats.coding import as_stored, recoded
from microstudio.formats.hdf5 import array_name
from microstudio.formats.recognise import Stored, Wanted, unitless

_METADATA = "microstudio"
_one_at_a_time = threading.Lock()


def read(path: Path, wanted: Wanted) -> Stored:
    with path.open("rb") as file:
        if not re.search(rb"""<VTKFile[^>]*type=["']ImageData""", file.read(4096)):
            raise MicroStudioError(f"{path.name} is XML, but no VTK image; save it as VTK image data (.vti).")
    from vtkmodules.util.numpy_support import vtk_to_numpy

    image, name = _load(path, wanted)
    points = np.array(image.GetDimensions()[::-1])
    values, shape = image.GetCellData().GetArray(name), np.maximum(points - 1, 1)
    if values is None:
        values, shape = image.GetPointData().GetArray(name), points
    array = vtk_to_numpy(values).reshape(*shape, values.GetNumberOfComponents())
    is_known = wanted.vectors or array.dtype == np.uint8 or image.GetFieldData().HasArray(_METADATA)
    if array.shape[-1] > 1 and not is_known:
        raise MicroStudioError(f"The array {name!r} in {path.name} holds vectors; choose labels, grey or colour.")
    text, warnings = image.GetFieldData().GetArray(_METADATA), list[str]()
    further = {name: image.GetCellData().GetArray(name) for name in polycrystals.ARRAYS}
    stored = None if text is None else vtk_to_numpy(text).tobytes().decode("ascii", "replace")
    warnings += unitless(image.GetSpacing()) * (text is None)
    if not image.GetDirectionMatrix().IsIdentity():
        warnings.append("The file turns or mirrors its grid in space. It is read along the grid's own axes.")
    has_channels = array.shape[-1] > 1
    return Stored(
        array if has_channels else array[..., 0],
        has_channels,
        metadata=None if name not in ("grain", "material") and metadata.is_of_polycrystal(stored) else stored,
        companions={key: vtk_to_numpy(one) for key, one in further.items() if one is not None and key != name},
        warnings=tuple(warnings),
        array_name=name,
    )


def _load(path: Path, wanted: Wanted) -> tuple[Any, str]:
    """VTK does not raise: it prints what went wrong, and carries on with part of the data."""
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader

    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    with _one_at_a_time:
        usual, complaints = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
        vtkOutputWindow.SetInstance(complaints)
        try:
            reader = vtkXMLImageDataReader()
            reader.SetFileName(str(path))
            reader.UpdateInformation()
            _check(complaints.GetOutput())
            selections = (reader.GetCellDataArraySelection(), reader.GetPointDataArraySelection())
            names = [one.GetArrayName(k) for one in selections for k in range(one.GetNumberOfArrays())]
            is_whole = "grain" in names and wanted.array is None and _is_ours(path)
            if wanted.array is None and not is_whole and _is_ours(path):  # beside local fields
                names = [one for one in names if one in ("material", "grey", "colour")] or names
            name = "grain" if is_whole else wanted.array_among(list(dict.fromkeys(names)), path.name)
            for selection in selections:
                (selection.EnableAllArrays if is_whole else selection.DisableAllArrays)()
                selection.EnableArray(name)
            extent = reader.GetOutputInformation(0).Get(reader.GetExecutive().WHOLE_EXTENT())
            require_room((np.diff(extent)[::2] + 1).tolist(), 6, path.name)
            reader.Update()
            _check(complaints.GetOutput())
        finally:
            vtkOutputWindow.SetInstance(usual)
    return reader.GetOutput(), name


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return f'Name="{_METADATA}"'.encode() in file.read(4096)


def _check(complaints: str) -> None:
    if found := re.search(r"ERROR.*\n[^\n]*?\): (.*)", complaints):
        raise ValueError(found[1][:100].rstrip(". "))


def write(
    microstructure: Microstructure,
    file: BinaryIO,
    name: str = "",
    fields: Mapping[str, np.ndarray] | None = None,
    unit: float = 1,
    stored: tuple[np.ndarray, dict[str, Any]] | None = None,
) -> list[str]:
    """A cell for each pixel, with the spacing in µm, times `unit`, where that is known.

    `stored` are other values to write, with the metadata that leads back. They are for a solver, and so are
    one cell thick even for a picture.
    """
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

    is_labels, shape = microstructure.kind == "labels", microstructure.shape
    array = microstructure.data if is_labels else as_stored(microstructure)
    recoding: dict[str, Any] = {}
    if stored is not None:
        array, recoding = stored
    elif array.dtype in (bool, np.float16):
        array, recoding = recoded(microstructure, array, np.float32)
    spacing = [side * unit for side in microstructure.spacing or ()] or [1.0] * len(shape)
    image = vtkImageData()
    image.SetDimensions(*(length + 1 for length in (int(stored is not None), *shape)[:-4:-1]))
    image.SetSpacing(*(spacing[-1], *spacing)[:-4:-1])
    values = numpy_to_vtk(array.reshape(-1, *array.shape[len(shape) :]))
    values.SetName(name or array_name(microstructure))
    image.GetCellData().SetScalars(values)
    for key, further in {**polycrystals.further_arrays(microstructure), **(fields or {})}.items():
        (values := numpy_to_vtk(further.reshape(-1, *further.shape[len(shape) :]), True)).SetName(key)
        image.GetCellData().AddArray(values)
    text = numpy_to_vtk(np.frombuffer(metadata.encode(microstructure, **recoding).encode("ascii"), np.uint8), True)
    text.SetName(_METADATA)
    image.GetFieldData().AddArray(text)
    writer = vtkXMLImageDataWriter()
    writer.SetInputData(image)
    writer.SetDataModeToBinary()
    writer.SetHeaderTypeToUInt64()
    writer.SetCompressionLevel(1)
    writer.WriteToOutputStringOn()
    if not writer.Write():
        raise OSError("VTK could not encode it")
    file.write(writer.GetOutputString().encode("ascii"))
    return []
