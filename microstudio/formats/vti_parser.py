"""The arrays in a VTK XML image. VTK's own reader ends the process on some damaged files."""

import base64
import lzma
import math
import re
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.limits import require_room
from microstudio.core.memory import require_memory
from microstudio.formats.text import check_count, numbers_in, typed


class Image:
    def __init__(self, path: Path) -> None:
        require_memory(4 * path.stat().st_size, path.name, "crop it first")
        content, self._name = path.read_bytes(), path.name
        if not re.search(rb"""<VTKFile[^>]*type=["']ImageData""", content[:4096]):
            raise MicroStudioError(f"{path.name} is XML, but no VTK image; save it as VTK image data (.vti).")
        self._appended, self._is_raw = memoryview(b""), False
        if found := re.search(rb"<AppendedData([^>]*)>\s*_", content):  # raw bytes are no XML
            self._appended = memoryview(content)[found.end() : content.rindex(b"</AppendedData>")]
            self._is_raw, content = b"raw" in found[1], content[: found.start()] + b"</VTKFile>"
        self._root = ElementTree.fromstring(content)
        self._image = self._root.findall("ImageData")[0]
        self._order = ">" if self._root.get("byte_order") == "BigEndian" else "<"
        self._offsets = sorted(int(one.get("offset", 0)) for one in self._root.iter() if "offset" in one.attrib)
        self.spacing = [float(word) for word in self._image.get("Spacing", "1").split()]
        direction = [float(word) for word in self._image.get("Direction", "").split()]
        self.is_turned = direction not in ([], np.eye(3).ravel().tolist())
        arrays = (one for kind in ("CellData", "PointData") for one in self._image.findall(f"Piece/{kind}/DataArray"))
        self.names = list(dict.fromkeys(one.get("Name", "") for one in arrays))

    def field(self, name: str) -> np.ndarray | None:
        found = (one for one in self._image.findall("FieldData/*") if one.get("Name") == name)
        return next((self._values(one, int(one.get("NumberOfTuples", 0))) for one in found), None)

    def array(self, name: str) -> np.ndarray:
        """[z, y, x, component], of the cells if they have it, and else of the points."""
        for kind in ("CellData", "PointData"):
            pieces = [
                (piece, one)
                for piece in self._image.findall("Piece")
                for one in piece.findall(f"{kind}/DataArray")
                if one.get("Name", "") == name
            ]
            if pieces:
                break
        start, shape = _box(self._image.get("WholeExtent", ""), kind)
        components, dtype = int(pieces[0][1].get("NumberOfComponents", 1)), self._dtype(pieces[0][1].get("type", ""))
        require_room(shape, dtype.itemsize * max(components, 1), self._name)
        boxes = [_box(piece.get("Extent", ""), kind) for piece, _ in pieces]
        for _, own in boxes:
            require_room(own, dtype.itemsize * max(components, 1), self._name)
        parts = [
            self._values(one, math.prod(own) * components) for (_, one), (_, own) in zip(pieces, boxes, strict=True)
        ]
        if boxes == [(start, shape)]:
            return parts[0].reshape(*shape, components)
        whole, is_filled = np.zeros((*shape, components), dtype), np.zeros(shape, bool)
        for (first, own), values in zip(boxes, parts, strict=True):
            region = tuple(slice(a - origin, a - origin + n) for a, origin, n in zip(first, start, own, strict=True))
            whole[region], is_filled[region] = values.reshape(*own, components), True
        if not is_filled.all():
            raise MicroStudioError(f"{self._name} holds only a piece of its image; save the whole as one file.")
        return whole

    def _dtype(self, name: str) -> np.dtype:
        if not re.fullmatch("U?Int(8|16|32|64)|Float(32|64)", name):
            raise MicroStudioError(f"{self._name} holds values of the type {name[:20]!r}; save it as numbers.")
        return np.dtype(self._order + np.dtype(name.lower()).str[1:])

    def _values(self, element: ElementTree.Element, count: int) -> np.ndarray:
        dtype, form = self._dtype(element.get("type", "")), element.get("format")
        require_room((count,), dtype.itemsize, self._name)
        text = (element.text or "") + "".join(child.tail or "" for child in element)
        if form == "ascii":
            values = typed(numbers_in(text, self._name), dtype, self._name)
        else:
            content: bytes | memoryview = text.encode()
            if form == "appended":
                start = int(element.get("offset", ""))
                content = self._appended[start : next((one for one in self._offsets if one > start), None)]
            if form != "appended" or not self._is_raw:  # the header may be encoded apart from the data
                content = b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", bytes(content).strip())))
            values = np.frombuffer(self._unpacked(memoryview(content), count * dtype.itemsize), dtype)
        check_count(len(values), count, self._name)
        return values

    def _unpacked(self, content: memoryview, size: int) -> bytes | memoryview:
        word, compressor = self._dtype(self._root.get("header_type", "UInt32")), self._root.get("compressor", "")
        first = int(np.frombuffer(content, word, 1)[0])
        if not compressor:
            return content[word.itemsize : word.itemsize + first]
        _, usual, last, *lengths = np.frombuffer(content, word, first + 3).tolist()
        sizes = [usual] * (first - 1) + [last or usual] * bool(first)
        if sum(sizes) != size or 0 in sizes:
            raise ValueError("its blocks do not add up to its extent")
        place, blocks = (first + 3) * word.itemsize, []
        for length, wanted in zip(lengths, sizes, strict=True):
            blocks.append(_decompressed(content[place : place + length], wanted, compressor))
            place += length
        return b"".join(blocks)


def _box(extent: str, kind: str) -> tuple[list[int], list[int]]:
    """Its start and its shape, along z, y and x."""
    x0, x1, y0, y1, z0, z1 = map(int, extent.split())
    lengths = (z1 - z0, y1 - y0, x1 - x0)
    return [z0, y0, x0], [length + 1 if kind == "PointData" else length or 1 for length in lengths]


def _decompressed(block: memoryview, size: int, compressor: str) -> bytes:
    if "LZ4" in compressor:
        import imagecodecs

        return bytes(imagecodecs.lz4_decode(bytes(block), out=size))
    unpacker = lzma.LZMADecompressor() if "LZMA" in compressor else zlib.decompressobj()
    content = unpacker.decompress(block, size + 1)
    if not unpacker.eof:
        raise ValueError("a packed block does not end")
    return content
