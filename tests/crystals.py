"""Polycrystals for tests, and measures of them that share no code with the product."""

import numpy as np
from scipy import ndimage, sparse, spatial, stats
from scipy.spatial.transform import Rotation
from skimage.measure import label

CUBIC, HEXAGONAL = Rotation.create_group("O"), Rotation.create_group("D6")
COPPER, TITANIUM = (168.0, 121.4, 121.4, 168.0, 75.4, 75.4), (162.4, 92.0, 69.0, 180.7, 46.7, 35.2)


def rotations_of(angles):
    return Rotation.from_euler("ZXZ", np.nan_to_num(np.reshape(angles, (-1, 3))).astype(float))


def voronoi(shape, count, seed=0):
    seeds = np.random.default_rng(seed).uniform(0, shape, (count, len(shape)))
    return spatial.KDTree(seeds).query(np.indices(shape).reshape(len(shape), -1).T)[1].reshape(shape)


def random_angles(count, seed=0):
    return Rotation.random(count, rng=seed).as_euler("ZXZ") % (2 * np.pi)


def ang_text(angles, phases=None, symmetries=(43,), step=0.5):
    rows, columns = angles.shape[:2]
    lines = ["# TEM_PIXperUM 1.0"]
    for number, symmetry in enumerate(symmetries, 1):
        lattice = "2.95 2.95 4.69 90 90 120" if symmetry == 62 else "3.6 3.6 3.6 90 90 90"
        lines += [f"# Phase {number}", f"# MaterialName Metal {number}", f"# Symmetry {symmetry}"]
        lines += [f"# LatticeConstants {lattice}"]
    lines += ["# GRID: SqrGrid", f"# XSTEP: {step}", f"# YSTEP: {step}", f"# NCOLS_ODD: {columns}", f"# NROWS: {rows}"]
    for y, x in np.ndindex(rows, columns):
        phase = 1 if phases is None else phases[y, x]
        lines.append("{:.5f} {:.5f} {:.5f}".format(*angles[y, x]) + f" {x * step} {y * step} 100.0 0.8 {phase}")
    return "\n".join(lines) + "\n"


def ctf_text(angles, laue=9, lattice="2.95;2.95;4.69\t90;90;120", step=0.5):
    rows, columns = angles.shape[:2]
    lines = ["Channel Text File", "Prj\tx", f"XCells\t{columns}", f"YCells\t{rows}", f"XStep\t{step}", f"YStep\t{step}"]
    lines += [
        "Phases\t1",
        f"{lattice}\tMetal 1\t{laue}\t0",
        "Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\tBC\tBS",
    ]
    for y, x in np.ndindex(rows, columns):
        euler = "{:.4f}\t{:.4f}\t{:.4f}".format(*np.degrees(angles[y, x]))
        lines.append(f"1\t{x * step}\t{y * step}\t8\t0\t{euler}\t0.5\t100\t0")
    return "\r\n".join(lines) + "\r\n"


def scan_file(folder, shape=(64, 64), count=60, symmetries=(43,), seed=0):
    """Voronoi grains, each with a slight gradient of orientation."""
    cells = voronoi(shape, count, seed)
    angles = random_angles(count, seed)[cells] + 0.0004 * np.indices(shape).sum(axis=0)[..., None] * [1, 0, 0]
    (path := folder / "scan.ang").write_text(ang_text(angles % (2 * np.pi), 1 + cells % len(symmetries), symmetries))
    return path


def faces_of(angles, phases, group):
    """For each pair of indexed neighbours in a map: their flat places, and the misorientation in degrees."""
    places = np.arange(phases.size).reshape(phases.shape)
    first, second = np.r_[places[1:].ravel(), places[:, 1:].ravel()], np.r_[places[:-1].ravel(), places[:, :-1].ravel()]
    is_indexed = ~np.isnan(angles[..., 0]).ravel()
    first, second = first[both := is_indexed[first] & is_indexed[second]], second[both]
    turns = rotations_of(angles)
    cosines = np.abs((turns[first].inv() * turns[second]).as_quat() @ group.as_quat().T).max(axis=1)
    return first, second, np.degrees(2 * np.arccos(cosines.clip(0, 1)))


def grains_of(angles, phases, group, limit=5):
    first, second, apart = faces_of(angles, phases, group)
    joins = (apart < limit) & (phases.take(first) == phases.take(second))
    links = sparse.coo_array((joins[joins], (first[joins], second[joins])), (phases.size,) * 2)
    return sparse.csgraph.connected_components(links, directed=False)[1].reshape(phases.shape)


def misorientation_histogram(angles, phases, group, limit=5):
    apart = faces_of(angles, phases, group)[2]
    counts = np.histogram(apart[apart >= limit], np.arange(0, 101, 5))[0]
    return counts / counts.sum()


def census(grains, smallest=4):
    """Grains per pixel by ASTM E112 and with cut ones as whole, their areas, and boundary per pixel."""
    grains = label(grains + 1, connectivity=1)
    is_speck = (np.bincount(grains.ravel()) < smallest)[grains]
    grains = grains[*ndimage.distance_transform_edt(is_speck, return_distances=False, return_indices=True)]
    areas = np.unique(grains, return_counts=True)[1]
    cut = len(np.unique(np.r_[grains[0], grains[-1], grains[:, 0], grains[:, -1]]))
    boundary = np.mean([np.mean(np.diff(grains, axis=axis) != 0) for axis in (0, 1)])
    return (len(areas) - cut / 2 - 1) / grains.size, len(areas) / grains.size, areas, boundary


def grain_errors(exemplar, result):
    """Of two grain maps: the ratios of grains per area, both ways, the KS distance, and the ratio of boundary."""
    known, found = census(exemplar), census(result)
    return found[0] / known[0], found[1] / known[1], stats.ks_2samp(known[2], found[2]).statistic, found[3] / known[3]


def voigt_moduli(angles, constants, degrees=range(0, 180, 5)):
    """By the full tensor. The constants are C11, C12, C13, C33, C44 and C66."""
    c11, c12, c13, c33, c44, c66 = constants
    matrix = np.diag([c11, c11, c33, c44, c44, c66])
    matrix[0, 1], matrix[1, 0], matrix[:2, 2], matrix[2, :2] = c12, c12, c13, c13
    index = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]]).ravel()
    distinct, counts = np.unique(angles[~np.isnan(angles[..., 0])].astype(np.float32).view("V12"), return_counts=True)
    turns = rotations_of(distinct.view(np.float32)).as_matrix()
    pairs = np.einsum("nia,njb->nijab", turns, turns).reshape(-1, 9, 9)
    mean = np.average(pairs @ matrix[np.ix_(index, index)] @ pairs.transpose(0, 2, 1), 0, counts)
    along = np.c_[np.cos(np.radians(degrees)), -np.sin(np.radians(degrees)), np.zeros(len(degrees))]
    stresses = np.einsum("ni,nj->nij", along, along).reshape(-1, 9)
    return 1 / np.einsum("ni,ij,nj->n", stresses, np.linalg.pinv(mean, 1e-9), stresses)
