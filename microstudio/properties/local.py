"""Stress, strain and flux in each pixel, under one load."""

import numpy as np

from microstudio.core.errors import MicroStudioError
from microstudio.core.memory import require_memory
from microstudio.core.microstructure import Microstructure
from microstudio.core.target import require_pixels
from microstudio.properties import answer, assign, plasticity
from microstudio.properties.homogenise import Homogeniser
from microstudio.properties.monitor import Monitor
from microstudio.properties.physics import SOLID, von_mises
from microstudio.properties.question import Question
from microstudio.properties.results import Plasticity


def fields_of(
    picture: Microstructure, question: Question, monitor: Monitor, tested: Plasticity | None = None
) -> dict[str, np.ndarray]:
    """By name. A vector has a last axis of x, y and z; empty space is NaN. `tested` saves running that test again."""
    require_pixels(picture, "hold local fields")
    options = question.options
    found: dict[str, np.ndarray] = {}
    load = options.strain_component
    arrays = 14 * ((question.elastic is not None) + (question.plastic is not None)) + 12
    require_memory(4 * arrays * picture.labels.size, "Keeping the local fields", "crop the picture")
    if question.conductivity is not None or question.transport is not None:
        if load[0] != load[1]:
            raise MicroStudioError(f"The load {load} is a shear, which drives no flux; choose x, y or z.")
        answer.axes_of(picture, load)
    if question.elastic is not None:
        medium = assign.medium_of(picture, question.elastic, True, options)[0]
        strains, stresses = Homogeniser(medium, options, monitor).local(answer.axes_of(picture, load))
        strains[:, is_empty := medium.is_empty[medium.indices]] = np.nan
        stresses[:, is_empty] = np.nan
        found |= _mechanical(strains, stresses, "")
    if question.conductivity is not None:
        medium = assign.medium_of(picture, question.conductivity, False, options)[0]
        gradient, flux = Homogeniser(medium, options, monitor).local(load[0])
        gradient[:, is_empty := medium.is_empty[medium.indices]] = np.nan
        flux[:, is_empty] = np.nan
        found |= {"flux": np.moveaxis(flux, 0, -1), "driving_field": np.moveaxis(gradient, 0, -1)}
    if question.transport is not None:
        pores, phase = answer.pores_of(picture, question.transport)
        if (flow := pores.flow(load[0], options, monitor)) is None:
            raise MicroStudioError(
                f"{assign.title(phase)} has no path along {load[0]}, and so no flux; try another axis."
            )
        concentration, flux = pores.fields(flow, load[0])
        found |= {"diffusive_flux": np.moveaxis(flux, 0, -1), "concentration": concentration}
    if question.plastic is not None:
        stride, response = options.stride or 1, tested.full if tested and tested.load == load else None
        if response is None:
            aggregate = assign.aggregate_of(picture, question.plastic, question.elastic or {}, stride)[0]
            response = plasticity.full_field(aggregate, load, options, monitor)
        nearest = np.ix_(
            *(np.minimum((np.arange(n) + stride // 2) // stride, (n - 1) // stride) for n in picture.shape)
        )
        coarse = _mechanical(response.local_strains.copy(), response.local_stresses.copy(), "final_")
        found |= {name: values[nearest] for name, values in coarse.items()}
    return found


def _mechanical(strains: np.ndarray, stresses: np.ndarray, prefix: str) -> dict[str, np.ndarray]:
    """From Mandel's vectors, which become the tensors' own components."""
    found = {
        "von_mises_stress": von_mises(stresses),
        "von_mises_strain": von_mises(strains) / 1.5,
    }
    for name, vectors in (("stress", stresses), ("strain", strains)):
        vectors[3:] /= 2**0.5
        found |= {f"{name}_{load}": values for load, values in zip(SOLID.loads, vectors, strict=True)}
    return {prefix + name: values for name, values in found.items()}
