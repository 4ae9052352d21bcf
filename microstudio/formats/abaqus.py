"""Voxel meshes in Abaqus input files. The element sets are the phases or the grains."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from io import BytesIO
from pathlib import Path

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.limits import require_room
from microstudio.core.microstructure import Microstructure
from microstudio.core.parallel import check_stop
from microstudio.formats import metadata
from microstudio.formats.recognise import Stored, Wanted, narrowed, recognise, unitless
from microstudio.formats.text import numbers_in, text_of

PIECE = "** microstudio "
_SOLID, _FLAT = r"D?C3D8\w*", r"(CPE|CPS|CPEG|DC2D|S|M3D)4\w*"


@dataclass
class _Mesh:
    nodes: list[np.ndarray] = field(default_factory=list)  # rows of a number, x, y and z
    elements: list[np.ndarray] = field(default_factory=list)  # rows of a number and its nodes'
    sets: dict[str, list[np.ndarray]] = field(default_factory=lambda: defaultdict(list))


def read(path: Path, wanted: Wanted) -> Stored | Microstructure:
    text = text_of(path)
    own = metadata.from_pieces(text[: 1 << 22], re.escape(PIECE))
    mesh = _parsed(text, path.name)
    if not mesh.nodes or not mesh.elements:
        raise MicroStudioError(f"{path.name} has no {'elements' if mesh.nodes else 'nodes'}; save the mesh within it.")
    elements = np.concatenate(mesh.elements)
    places, shape, sides = _grid(np.concatenate(mesh.nodes), elements, own, path.name)
    families = _families(mesh.sets, elements[:, 0], path.name, bool(own))
    names = [name for name in sorted(families) if own and name in ("GRAIN", "PHASE") and wanted.array is None][:1]
    family = wanted.array_among(names or list(families), path.name)
    labels, titles = families[family]
    own = own if family in names else None
    empty = _said(own, "empty")
    gap = empty[0] if len(empty) == 1 else 0 if labels.min() > 0 else -1
    array = np.full(shape, gap, np.int64)
    array[places] = labels
    own = own if len(empty) < 2 else None  # several empty phases cannot be told apart
    warnings = () if own else unitless(sides)
    if not own and len(labels) < array.size:
        warnings += (f"{1 - len(labels) / array.size:.1%} of the box has no element, and gets the label {gap}.",)
    stored = Stored(narrowed(array), False, metadata=own, warnings=warnings, array_name="grain")
    if not titles:
        return stored
    found = recognise(stored, path.name, wanted)
    return replace(found, phases=tuple(replace(one, name=titles.get(int(one.value), "Empty")) for one in found.phases))


def _said(own: str | None, key: str) -> list[int]:
    """In the metadata of a deck from MicroStudio."""
    try:
        return [int(number) for number in json.loads(own or "")[key]]
    except (ValueError, TypeError, LookupError, RecursionError):
        return []


def _blocks(text: str) -> Iterator[tuple[str, str]]:
    """Each keyword's line, with the data under it and without comments."""
    heading, parts, end = None, list[str](), 0
    for line in re.finditer(r"\*(.*)", text):  # anchoring it to the start of a line takes ten times as long
        if text[text.rfind("\n", 0, line.start()) + 1 : line.start()].strip(" \t"):
            continue
        parts.append(text[end : line.start()])
        end = line.end()
        if not line[1].startswith("*"):
            if heading is not None:
                yield heading, "".join(parts).strip()
            heading, parts = line[1], []
    if heading is not None:
        yield heading, "".join([*parts, text[end:]]).strip()


def _parsed(text: str, name: str) -> _Mesh:
    mesh = _Mesh()
    for heading, body in _blocks(text):
        check_stop()
        keyword, *words = (word.strip() for word in heading.split(","))
        keyword = keyword.upper()
        options = {key.strip().upper(): value.strip(' "') for key, _, value in (word.partition("=") for word in words)}
        if keyword == "INCLUDE" or "INPUT" in options:
            raise MicroStudioError(f"{name} includes other files; open the one with the mesh, or join them.")
        if keyword not in ("NODE", "ELEMENT", "ELSET") or not body:
            continue
        if keyword == "NODE":
            width = len(body.partition("\n")[0].replace(",", " ").split())
            rows = _table(body, width, name)[:, :4]
            mesh.nodes.append(np.pad(rows, [(0, 0), (0, 4 - rows.shape[1])]))
        elif keyword == "ELEMENT":
            kind = options.get("TYPE", "").upper()
            if not re.fullmatch(f"{_SOLID}|{_FLAT}", kind):
                raise MicroStudioError(
                    f"{name} has elements of type {kind[:20]!r}; only bricks or rectangles are voxels."
                )
            mesh.elements.append(_whole_table(body, 9 if re.fullmatch(_SOLID, kind) else 5, name))
            if options.get("ELSET"):
                mesh.sets[options["ELSET"].upper()].append(mesh.elements[-1][:, 0])
        elif "INSTANCE" not in options or options.get("ELSET", "").upper() not in mesh.sets:
            mesh.sets[options.get("ELSET", "").upper()] += _members(body, "GENERATE" in options, mesh, name)
    return mesh


def _regular(body: str, dtype: type) -> np.ndarray | None:
    """NumPy's parser is several times as quick, but takes only lines that are alike."""
    with suppress(ValueError):
        return np.loadtxt(BytesIO(body.encode()), dtype, comments=None, delimiter=",").ravel()
    return None


def _table(body: str, width: int, name: str) -> np.ndarray:
    if (values := _regular(body, float)) is None:
        values = numbers_in(body.replace(",", " ").replace("D", "e").replace("d", "e"), name)  # Fortran's exponents
    if len(values) % width or not np.isfinite(values).all():
        raise MicroStudioError(
            f"A line of {name} lacks some of its {width} numbers, or it is truncated; export it again."
        )
    return values.reshape(-1, width)


def _whole_table(body: str, width: int, name: str) -> np.ndarray:
    if (values := _regular(body, np.int64)) is not None and not len(values) % width:
        return values.reshape(-1, width)
    values = _table(body, width, name)
    if (abs(values) > 2**53).any() or (values != np.rint(values)).any():
        raise MicroStudioError(f"{name} numbers a node or an element with no whole number; export it again.")
    return values.astype(np.int64)


def _members(body: str, are_ranges: bool, mesh: _Mesh, name: str) -> list[np.ndarray]:
    count = sum(map(len, mesh.elements))
    if not are_ranges and not re.search("[A-Za-z]", body):
        return [_whole_table(body, 1, name)[:, 0]]
    found = []
    for words in filter(None, (line.replace(",", " ").upper().split() for line in body.split("\n"))):
        if are_ranges:
            numbers = range(int(words[0]), int(words[1]) + 1, int(words[2]) if len(words) > 2 else 1)
            require_room((len(numbers),), 8, name)
            found.append(np.arange(numbers.start, numbers.stop, numbers.step))
        else:
            found += [np.array([int(word)]) if word.isdigit() else np.concatenate(mesh.sets[word]) for word in words]
        if sum(map(len, found[-1000:])) > 10 * count + 1000:
            raise MicroStudioError(f"A set of {name} has far more members than there are elements; export it again.")
    return found


def _rows_of(numbers: np.ndarray, wanted: np.ndarray, what: str, name: str) -> np.ndarray:
    order = np.argsort(numbers, kind="stable")
    if (np.diff(ordered := numbers[order]) == 0).any():
        raise MicroStudioError(f"{name} has two {what}s of one number, as several parts do; merge them into one.")
    is_gapless = ordered[-1] - ordered[0] == len(ordered) - 1  # as most meshes are, which spares the search
    places = (wanted - ordered[0]).astype(np.intp) if is_gapless else np.searchsorted(ordered, wanted)
    places = places.clip(0, len(order) - 1)
    if (ordered[places] != wanted).any():
        raise MicroStudioError(f"{name} names a {what} that it does not define, or is truncated; export it again.")
    return order[places]


def _grid(
    nodes: np.ndarray, elements: np.ndarray, own: str | None, name: str
) -> tuple[tuple[np.ndarray, ...], list[int], list[float]]:
    """Each element's place in the array, the array's shape, and a cell's sides along x, y and z."""
    # [corner, element], since NumPy is slow to reduce along a short last axis.
    corners = _rows_of(nodes[:, 0], np.ascontiguousarray(elements[:, 1:].T), "node", name)
    places, shape, sides = [], [], []
    known = _said(own, "cells")  # its outer layers may be empty
    for axis in range(3 if elements.shape[1] == 9 else 2):
        values = nodes[:, 1 + axis].take(corners)
        low, high = values.min(axis=0), values.max(axis=0)
        start, side = 0.0 if known else low.min(), float(np.median(high - low))
        if not side > 0 or not (extent := (high.max() - start) / side) < 2**31:
            raise MicroStudioError(f"The elements of {name} have no extent along {'xyz'[axis]}; give a mesh of voxels.")
        side = (high.max() - start) / max(round(extent), 1)
        cells = np.rint((low - start) / side)
        # In sides from its cell's middle, half of an element's corners lie at -0.5, and the others at 0.5.
        values -= start + (cells + 0.5) * side
        values /= side
        is_centred = abs(values.mean(axis=0)).max() <= 0.1
        if cells.min() < 0 or not is_centred or np.abs(values, out=values).min() < 0.4 or values.max() > 0.6:
            raise MicroStudioError(f"The elements of {name} are not equal boxes along the axes; give a mesh of voxels.")
        places.append(cells.astype(np.intp))
        shape.append(max([int(cells.max()) + 1, *known[axis : axis + 1]]))
        sides.append(float(side))
    require_room(shape, 8, name)
    is_scattered = math.prod(shape) > 1e4 * len(elements) + 1e6
    if is_scattered or _distinct(np.ravel_multi_index(places, shape)) < len(elements):
        raise MicroStudioError(f"The elements of {name} overlap or lie far apart; give a mesh of one block of voxels.")
    return tuple(places[::-1]), shape[::-1], sides


def _distinct(numbers: np.ndarray) -> int:
    """How many. `np.unique` hashes them, which for millions takes far longer than sorting."""
    return int(np.count_nonzero(np.diff(np.sort(numbers)))) + bool(len(numbers))


def _families(
    sets: dict[str, list[np.ndarray]], numbers: np.ndarray, name: str, keeps_all: bool
) -> dict[str, tuple[np.ndarray, dict[int, str]]]:
    """Sets that share out the elements, such as GRAIN1 and on: each element's label, and any names for those."""
    filled = {key: np.concatenate(parts) for key, parts in sets.items() if parts}
    if not filled:
        return {"elements": (np.ones(len(numbers), np.int64), {})}
    rows = _rows_of(numbers, np.concatenate(list(filled.values())), "element", name)
    members = dict(zip(filled, np.split(rows, np.cumsum([len(one) for one in filled.values()])[:-1]), strict=True))
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for key in members:
        if found := re.fullmatch(r"(.*?)[-_ ]?(\d{1,9})(\D*)", key):
            groups[found[1] + found[3]][int(found[2])] = key
    parts = [key for key, own in members.items() if len(own) < len(numbers)]
    families: dict[str, tuple[np.ndarray, dict[int, str]]] = {}
    for family, keys in [*groups.items(), ("", dict(enumerate(parts, 1)))]:
        labels = np.full(len(numbers), -1)
        for label, key in keys.items():
            labels[members[key]] = label
        is_partition = labels.min() >= 0 and sum(_distinct(members[key]) for key in keys.values()) == len(labels)
        if is_partition and (family or not families):
            families[family or "sets"] = labels, {} if family else keys
    if not families and parts:
        raise MicroStudioError(f"The element sets of {name} overlap or leave elements out; give each element one set.")
    several = {key: one for key, one in families.items() if np.ptp(one[0])}
    return (families if keeps_all else several) or families or {"elements": (np.ones(len(numbers), np.int64), {})}
