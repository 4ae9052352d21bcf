"""Follow G-code as a printer would, and note each stretch that it extrudes."""

import cmath
import itertools
import math
import re
from array import array
from collections import Counter

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.parallel import check_stop

PART, SUPPORT, SKIRT, PRIMING = range(4)
# A row for each stretch: its ends in mm, what it extrudes, whether that is in mm³ rather than mm of filament,
# its role, and the unbroken path that it is part of.
START, END, FED, IS_VOLUME, ROLE, PATH = slice(0, 3), slice(3, 6), 6, 7, 8, 9

_COMMAND = re.compile(r"(?:N\d+\s*)?([GMT])\s*0*(\d+(?:\.\d+)?)(.*)")
_WORD = re.compile(r"\s*([A-Z])\s*([-+]?(?:\d+\.?\d*|\.\d+))")
_FEATURE = re.compile(r"\s*(?:TYPE|FEATURE)\s*:(.*)", re.I)
# Heat, fans, limits, levelling, messages and the firmware's own retraction move no road.
_HARMLESS = {f"G{number}" for number in (4, 10, 11, 17, 29, 80)} | {
    f"M{number}"
    for number in (17, 18, 73, 84, *range(104, 110), 115, 117, 140, 190, *range(201, 209), 220, 221, 300, 400, 486, 900)
}
_ARC_ERROR = 0.01  # mm between an arc and its chords


def _role(name: str) -> int:
    name = name.lower()
    if "custom" in name:
        return PRIMING
    return SUPPORT if "support" in name else SKIRT if re.search("skirt|brim|tower|raft|shield", name) else PART


class Machine:
    """It runs the whole text at once. `stretches` has the rows, and `unknown` counts the commands that it skipped."""

    def __init__(self, text: str, name: str) -> None:
        self.unknown = Counter[str]()
        self.has_roles = bool(re.search(r"(?im)^\s*;\s*(TYPE|FEATURE)\s*:", text))
        self.diameter = 0.0  # of the filament, where the printer is told it
        self._is_volumetric = bool(re.search(r"(?m)^;FLAVOR:(UltiGCode|.*Volumetric)", text))
        self._rows, self._path, self._role = array("d"), 0, PRIMING if self.has_roles else PART
        self._at, self._shift = [0.0] * 4, [0.0] * 4  # x, y, z and e; and what G92 has added to the file's numbers
        self._unit, self._is_relative, self._feeds_relative, self._plane = 1.0, False, False, "G17"
        for number, line in enumerate(text.split("\n"), 1):
            if not number % 4096:
                check_stop()
            try:
                self._obey(line)
            except ValueError as error:
                raise MicroStudioError(
                    f"Line {number} of {name} is a malformed move ({error}): {line.strip()[:60]!r}; "
                    "correct it, or slice the part again."
                ) from None
        self.stretches = np.array(self._rows).reshape(-1, PATH + 1)

    def _obey(self, line: str) -> None:
        code, _, comment = line.partition(";")
        if "(" in code:
            code = re.sub(r"\([^)]*\)?", "", code)
        if not (code := code.partition("*")[0].strip().upper()):
            if feature := _FEATURE.match(comment):
                self._role = _role(feature[1])
            return
        if not (parts := _COMMAND.match(code)):
            self.unknown[code.split()[0][:20]] += 1
            return
        command, rest = parts[1] + parts[2], parts[3]
        if command in ("G0", "G1", "G2", "G3"):
            # Slic3r names a move's role only in a comment after it.
            self._move(command, _words(rest), _role(comment) if comment and not self.has_roles else self._role)
        elif command == "G92":
            words = _words(rest) or dict.fromkeys("XYZE", 0.0)
            for place, axis in enumerate("XYZE"):
                if axis in words:
                    self._shift[place] = self._at[place] - words[axis] * self._unit
        elif command == "G28":
            for place in [place for place, axis in enumerate("XYZ") if axis in rest] or range(3):
                self._at[place] = self._shift[place] = 0.0
        elif command in ("G20", "G21", "G90", "G91", "M82", "M83", "G17", "G18", "G19"):
            self._set_mode(command)
            self._obey(rest if re.match(r"\s*[GM]\d", rest) else "")
        elif command == "M200":
            words = _words(rest)
            self.diameter = words.get("D", 0) * self._unit or self.diameter
            self._is_volumetric = bool(words.get("S", words.get("D", self.diameter)))
        elif command not in _HARMLESS and parts[1] != "T":
            self.unknown[command] += 1

    def _set_mode(self, command: str) -> None:
        if command in ("G20", "G21"):
            self._unit = 25.4 if command == "G20" else 1.0
        elif command in ("G90", "G91"):
            self._is_relative = command == "G91"
        elif command in ("M82", "M83"):
            self._feeds_relative = command == "M83"
        else:
            self._plane = command

    def _move(self, command: str, words: dict[str, float], role: int) -> None:
        start = self._at.copy()
        for place, axis in enumerate("XYZE"):
            if axis in words:
                is_relative = self._is_relative or (axis == "E" and self._feeds_relative)
                self._at[place] = words[axis] * self._unit + (start if is_relative else self._shift)[place]
        points = [start[:3], self._at[:3]] if command in ("G0", "G1") else self._arc(start, words, command == "G2")
        fed = self._at[3] - start[3]
        # Feeding on the spot undoes a retraction, and lays no road.
        if fed > 1e-9 and points[0][:2] != points[1][:2]:
            for first, second in itertools.pairwise(points):
                self._rows.extend((*first, *second, fed / (len(points) - 1), self._is_volumetric, role, self._path))
        elif start[:3] != self._at[:3]:
            self._path += 1

    def _arc(self, start: list[float], words: dict[str, float], is_clockwise: bool) -> list[list[float]]:
        if self._plane != "G17":
            raise ValueError("only arcs in the xy plane are read")
        first, last = complex(*start[:2]), complex(*self._at[:2])
        centre = first + complex(words.get("I", 0), words.get("J", 0)) * self._unit
        if (radius := words.get("R", 0) * self._unit) and (half := (last - first) / 2):
            if abs(half) > abs(radius) + 0.05:
                raise ValueError("its radius is too short for its ends")
            # A negative radius asks for the longer way round.
            aside = math.copysign(max(radius**2 - abs(half) ** 2, 0) ** 0.5, -radius if is_clockwise else radius)
            centre = first + half + 1j * aside * half / abs(half)
        if centre == first:
            raise ValueError("an arc needs a centre, I and J, or a radius, R")
        if abs(abs(last - centre) - (radius := abs(first - centre))) > 0.1 + 0.05 * radius:
            raise ValueError("its end is not on its circle")
        sense = -1 if is_clockwise else 1
        sweep = sense * cmath.phase((last - centre) / (first - centre)) % math.tau if last != first else math.tau
        count = min(math.ceil(sweep / min((8 * _ARC_ERROR / radius) ** 0.5, 0.5)), 2000) or 1
        places = [centre + (first - centre) * cmath.exp(1j * sense * sweep * k / count) for k in range(count)] + [last]
        return [[one.real, one.imag, start[2] + (self._at[2] - start[2]) * k / count] for k, one in enumerate(places)]


def _words(text: str) -> dict[str, float]:
    found, end = dict[str, float](), 0
    while word := _WORD.match(text, end):
        if word[1] in found or abs(value := float(word[2])) > 1e8:
            raise ValueError(f"{word[1]} is given twice, or is absurdly large")
        found[word[1]], end = value, word.end()
    if text[end:].strip():
        raise ValueError(f"cannot read {text[end:].split()[0][:20]!r}")
    return found
