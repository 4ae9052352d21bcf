"""VTK's XML image data, for ParaView and solvers. Row 0 is at y = 0."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.microstructure import Microstructure
from microstudio.formats import metadata, polycrystals
from microstudio.formats.coding import OWN_ARRAYS, array_name, as_stored, recoded
from microstudio.formats.recognise import TURNED, Stored, Wanted, unitless
from microstudio.formats.vti_parser import Image

_METADATA = "microstudio"


def read(path: Path, wanted: Wanted) -> Stored:
    image = Image(path)
    text = image.field(_METADATA)
    stored = None if text is None else text.tobytes().decode("ascii", "replace")
    # One of our own may have further arrays, or local fields, beside the picture.
    own = [name for name in OWN_ARRAYS if stored and name in image.names]
    name = own[0] if own and wanted.array is None else wanted.array_among(image.names, path.name)
    array = image.array(name)
    has_channels = array.shape[-1] > 1
    if has_channels and not (wanted.is_field or array.dtype == np.uint8 or stored):
        raise MicroStudioError(f"The array {name!r} in {path.name} holds vectors; choose labels, grey or colour.")
    warnings = unitless(image.spacing) * (stored is None) + (TURNED,) * image.is_turned
    further = [key for key in polycrystals.ARRAYS if key in image.names and own[:1] == [name] and key != name]
    return Stored(
        array if has_channels else array[..., 0],
        has_channels,
        spacing=metadata.scaled(stored, image.spacing[::-1]),
        metadata=None if own and name != own[0] else stored,
        companions={key: image.array(key) for key in further},
        warnings=warnings,
        array_name=name,
    )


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
    recoding = recoding | ({"unit": unit} if unit != 1 else {})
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
