"""Which pages of a TIFF make its picture or its volume, and what their axes mean."""

import math
import struct
from collections import Counter
from collections.abc import Iterator

import numpy as np
import tifffile

from microstudio.core.errors import ChoiceNeeded, MicroStudioError
from microstudio.core.limits import check_shape
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import size_text
from microstudio.formats.recognise import Wanted


def read(file: tifffile.TiffFile, name: str, wanted: Wanted) -> tuple[np.ndarray, str, list[str]]:
    """The array, its axes in tifffile's letters, and warnings."""
    warnings = _check_complete(file)
    main = main_series(file)
    check_shape(main.shape, name)
    require_memory(3 * sum(series.nbytes for series in file.series), name, "crop it first")
    if slices := _scattered_slices(file, name):
        array, axes = np.stack([page.asarray() for page in slices]), "Z" + slices[0].axes
    else:
        array, axes = main.asarray(), main.axes
        count = sum(not _is_preview(series, file) for series in file.series)
        warnings += [f"The file holds {count} pictures; the first was read."] * (count > 1)
    single = [place for place, axis in enumerate(axes) if array.shape[place] == 1 and axis not in "YXQ"]
    array, axes = array.squeeze(tuple(single)), "".join(np.delete(list(axes), single))
    return array, _settled_axes(array.shape, axes, wanted, name, warnings), warnings


def _is_preview(series: tifffile.TiffPageSeries, file: tifffile.TiffFile) -> bool:
    own, largest = (
        max(one.keyframe.imagewidth * one.keyframe.imagelength for one in some) for some in ([series], file.series)
    )
    return own < largest * (1 if series.keyframe.is_reduced else 0.1)


def main_series(file: tifffile.TiffFile) -> tifffile.TiffPageSeries:
    """A thumbnail may come before the picture."""
    return next(series for series in file.series if not _is_preview(series, file))


def one_by_one(file: tifffile.TiffFile, warnings: list[str]) -> Iterator[tuple[tifffile.TiffPage, np.ndarray]]:
    """As far as the file goes, and without its previews."""
    count, is_whole = 0, True
    try:
        _check_complete(file)
    except ValueError:
        is_whole = False
    for index in range(len(file.pages)):
        page = file.pages[index].aspage()
        if max(np.add(page.dataoffsets, page.databytecounts)) > file.filehandle.size:
            break
        if not page.is_reduced:
            yield page, page.asarray()
            count += 1
    warnings += [f"The stack is truncated. Its first {count} pages could be read."] * (not is_whole)


def _check_complete(file: tifffile.TiffFile) -> list[str]:
    """tifffile takes a stack that was cut short for a shorter one."""
    pages, handle = file.pages, file.filehandle
    for page in (pages.first, pages[len(pages) - 1]):
        if max(start + size for start, size in zip(page.dataoffsets, page.databytecounts, strict=True)) > handle.size:
            raise ValueError("it ends before its pixels do")
    handle.seek(pages.next_page_offset or 0)
    link = handle.read(file.tiff.offsetsize)
    is_cut = len(link) < file.tiff.offsetsize or struct.unpack(file.tiff.offsetformat, link)[0] >= handle.size - 8
    promised = (file.imagej_metadata or {}).get("images", 1)
    is_short = promised > sum(series.size for series in file.series) / pages.first.size
    if (is_cut and (is_short or file.is_shaped)) or (len(pages) > 1 and (is_cut or is_short)):
        raise ValueError("it ends before its last slice")
    # Some cameras write a stray link after their one picture, and a single slice may keep its stack's description.
    return ["The file speaks of more pages than its one. If it is a stack, it is truncated."] * (is_cut or is_short)


def _scattered_slices(file: tifffile.TiffFile, name: str) -> list[tifffile.TiffPage]:
    """Three or more like pages are one stack, even where they were saved one by one or beside a preview."""
    if len(file.series) == 1 or file.is_ome or any(len(one.shape) - ("S" in one.axes) > 3 for one in file.series):
        return []
    pages = [page.aspage() for page in file.pages]
    (shape, dtype), count = Counter((page.shape, page.dtype) for page in pages).most_common(1)[0]
    if count < 2 or len(pages) < 3 or math.prod(shape) < 0.5 * main_series(file).keyframe.size:
        return []
    # Previews are far smaller than the picture. A page of nearly its size was meant as a slice.
    for number, page in enumerate(pages, 1):
        if (page.shape, page.dtype) != (shape, dtype) and page.size > 0.3 * math.prod(shape):
            raise MicroStudioError(
                f"Slice {number} of {name} has {size_text(page.shape[:2])} pixels of {page.dtype}, but others have "
                f"{size_text(shape[:2])} of {dtype}; all slices must be alike."
            )
    return [page for page in pages if page.shape == shape] if count > 2 else []


def _settled_axes(shape: tuple[int, ...], axes: str, wanted: Wanted, name: str, warnings: list[str]) -> str:
    """Programs call the pages of a stack slices, frames or channels, often without asking."""
    if wanted.axes and len(shape) == 3:
        return "ZYX"
    if len(shape) - ("S" in axes) != 3:
        if "T" in axes or ("C" in axes and shape[axes.index("C")] != 3):
            raise MicroStudioError(f"{name} holds several channels or times of a volume; save one of them.")
        return axes
    if axes[0] == "C" and shape[0] > 4:
        warnings.append(f"The file calls its {shape[0]} pages channels. They were read as slices.")
    elif not wanted.axes and (axes[0] == "T" or (axes[0] == "C" and shape[0] != 3)):
        cause = f"{name} says that its {shape[0]} pages are {'times' if axes[0] == 'T' else 'channels'}"
        raise ChoiceNeeded(
            f"{cause}; save one of them, or read them as the slices of a volume with `axes='zyx'`.",
            f"{cause}. How should they be read?",
            "axes",
            {"As the slices of a volume": "zyx"},
        )
    elif axes[0] != "T":
        return axes
    return "Z" + axes[1:]
