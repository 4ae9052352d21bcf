"""The pictures that the verdict's error rates are measured on, in two halves.

The verdict's constants were chosen on the half called "tuning". Pictures of one material are in the same half.
"""

import itertools

import numpy as np

import microstudio as ms
from tests import impostors
from tests.materials import real_file

PICTURES = {
    "tuning": """
        corpus/angular_polymer_graphite.png corpus/bicontinuous_graphene_film.png corpus/coated_nmc_electrode.png
        corpus/cracks_mud.png corpus/fibresection_carbon_ct.png corpus/grainboundary_etched_grains.png
        corpus/lamellae_alcumg_ternary.png corpus/lamellae_doitpoms004.png corpus/needles_pan_nanofibres.png
        corpus/rock_sandstone_versa.png corpus/round_ti64_pores.png corpus/superalloy_lshr.png
        corpus/superalloy_me3.png corpus/superalloy_untested50kx.png
        micrographs/carbon_fibre_composite.png micrographs/colour_grains.png micrographs/graded_coating_ebc.tif
        micrographs/li2018_alloy.npy micrographs/li2018_ceramics.npy micrographs/li2018_copolymer.npy
        micrographs/li2018_sandstone.npy micrographs/nist_ti64_lamellar_sem.tif
        micrographs/sandstone_thin_section_blue_epoxy.png micrographs/uhcs_carbide_network_infobar.tif
    """,
    "held out": """
        corpus/angular_sic_filter.png corpus/coated_axons_rat1.png corpus/coated_axons_rat6.png
        corpus/cracks_stringers_doitpoms201.png corpus/fibresection_glass_ct.png corpus/grainboundary_pymks_steel.png
        corpus/lamellae_alloy_eutectic.png corpus/needles_p3ht_afm.png corpus/rock_deepore_grey.png
        corpus/rock_thin_section2.png corpus/round_spheroidite.png corpus/twoscale_glass_bubbles.png
        micrographs/glass_fibre_composite.png micrographs/ipf_colour_map.jpg micrographs/li2018_carbonate.npy
        micrographs/li2018_composite.npy micrographs/li2018_pmma.npy micrographs/marble_three_phase.gslib
        micrographs/nist_steel_grains_boundaries.tif micrographs/nist_steel_grains_etched.tif
        micrographs/sandstone_thin_section_colour.jpg micrographs/sofc_three_phase.png
        micrographs/uhcs_pearlite_infobar.tif micrographs/uhcs_spheroidite_cropped.png
        micrographs/uhcs_spheroidite_cropped_mask.png micrographs/uhcs_spheroidite_infobar.tif
    """,
}
# The graded bone and the woven tows are left out: their sections are no samples of one material.
SCANS = {
    "tuning": "berea_400.zip nmc_electrode_256.tif sand_pack_100x200x200.npz sand_200x200x100_uint8.raw snow_100.npz "
    "cement_voids_128.npz",
    "held out": "fontainebleau_480.npz nmc_calendered_251x301x301.npz separator_417x200x200.npz trabecular_bone_slices",
}
_LARGEST_SIDE = 1024
_SECTIONS = 4


def scans(half):
    return {name.split(".")[0]: ms.load(real_file(f"volumes/{name}")).data for name in SCANS[half].split()}


def exemplars(half):
    """Each picture, and the middle section of each scan."""
    loaded = (ms.load(real_file(name)) for name in PICTURES[half].split())
    pictures = {one.name: one.data[:_LARGEST_SIDE, :_LARGEST_SIDE] for one in loaded}
    return pictures | {name: scan[len(scan) // 2] for name, scan in scans(half).items()}


def real_pairs(half):
    """All pairs of four evenly spread sections, across each axis of each scan."""
    for (name, scan), axis in itertools.product(scans(half).items(), range(3)):
        places = (2 * np.arange(_SECTIONS) + 1) * scan.shape[axis] // (2 * _SECTIONS)
        for first, second in itertools.combinations(places, 2):
            yield f"{name}, {'zyx'[axis]} = {first} and {second}", scan.take(first, axis), scan.take(second, axis)


def impostors_of(exemplar):
    scramble = impostors.scrambled_labels if ms.load(exemplar).kind == "labels" else impostors.scrambled_tones
    return {"random phases": scramble(exemplar, 1, rounds=0), "refitted": scramble(exemplar, 2, rounds=12)}


def alterations_of(result):
    is_labels = ms.load(result).kind == "labels"
    altered = {"20% larger": impostors.enlarged(result, 1.2, is_labels)}
    if is_labels:
        values, counts = np.unique(result, return_counts=True)
        altered["12% more"] = impostors.with_more_of(result, values[counts.argmin()], 1.12)
    return altered
