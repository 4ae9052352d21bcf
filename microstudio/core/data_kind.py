"""The kinds of data that are handled in different ways. Tables keyed by them take the place of chains of tests."""

from enum import Enum, auto

from microstudio.core.microstructure import Microstructure, is_a_line
from microstudio.core.movie import Movie
from microstudio.core.target import Target


class DataKind(Enum):
    PICTURE = auto()  # of labels, grey or colour, in 2D or 3D
    POLYCRYSTAL = auto()  # a scan, or numbered grains
    MOVIE = auto()
    CURVES = auto()  # a target S2, or a line of labels: neither can be cut into tiles


def data_kind(picture: Microstructure) -> DataKind:
    if isinstance(picture, Movie):
        return DataKind.MOVIE
    if picture.is_polycrystal:
        return DataKind.POLYCRYSTAL
    if isinstance(picture, Target) or (is_a_line(picture) and picture.kind == "labels"):
        return DataKind.CURVES
    return DataKind.PICTURE
