"""A small volume in every format that is only read, written with no code of the product."""

import gzip
import io
import zipfile

import h5py
import numpy as np
import scipy.io
import tifffile

VOLUME = np.random.default_rng(0).choice(np.array([-1, 7, 300], np.int16), (3, 5, 7))


def words(array, between=" "):
    return between.join(map(str, array.ravel()))


def packed(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def hdf5(buffer):
    with h5py.File(buffer, "w") as file:
        file["scan/values"], file["scan/angles"] = VOLUME, np.arange(9)


def deck(volume):
    numbers = 10 * np.arange(np.prod(np.add(volume.shape, 1))).reshape(np.add(volume.shape, 1)) + 1
    lines = ["*Heading", "*Node"] + [
        f"{numbers[z, y, x]}, {x / 3:.4f}, {y / 3:.4f}, {z / 3 - 5:.4f}" for z, y, x in np.ndindex(numbers.shape)
    ]
    lines.append("*Element, type=C3D8R")
    for number, (z, y, x) in reversed(list(enumerate(np.ndindex(volume.shape), 1))):
        corners = [numbers[z + k, y + j, x + i] for k in (0, 1) for j, i in ((0, 0), (0, 1), (1, 1), (1, 0))]
        lines.append(words(np.array([number, *corners]), ", "))
    for value in np.unique(volume):
        lines += [f"*Elset, elset=Phase-{value}", words(np.flatnonzero(volume == value) + 1, ",")]
    return "\n".join([*lines, "*Elset, elset=all, generate", f"1, {volume.size}, 1", ""])


def texts(volume):
    sides = words(np.array(volume.shape[::-1]))
    vtk = f"# vtk DataFile Version 3.0\nTitle\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS {sides}\nSPACING 1 1 1\n"
    points = "".join(f"{x},{y},{z},{volume[z, y, x]}\n" for x, y, z in np.ndindex(volume.shape[::-1]))
    return {
        "a.gslib": f"{sides}\n1\nfacies\n" + "".join(f"{value:.1f}\n" for value in volume.ravel()),
        "a.vtk": f"{vtk}POINT_DATA {volume.size}\nSCALARS v short\nLOOKUP_TABLE default\n{words(volume)}\n",
        "a.csv": f"x,y,z,phase\n{points}",
    }


def files():
    big = VOLUME.astype(">i2").tobytes()
    vtk = b"# vtk DataFile Version 5.1\nTitle\nBINARY\nDATASET STRUCTURED_POINTS\nDIMENSIONS 8 6 4\nCELL_DATA 105\n"
    header = "NDims = 3\nDimSize = 7 5 3\nElementType = MET_SHORT\nElementByteOrderMSB = True\nElementDataFile = "
    nrrd = b"NRRD0004\ntype: short\ndimension: 3\nsizes: 7 5 3\nendian: big\nencoding: "
    tiff = written(lambda buffer: tifffile.imwrite(buffer, VOLUME, byteorder=">", photometric="minisblack"))
    slices = {f"scan/s{10 * k}.npy": written(lambda buffer, k=k: np.save(buffer, VOLUME[k])) for k in range(3)}
    return {name: text.encode() for name, text in texts(VOLUME).items()} | {
        "binary.vtk": vtk + b"FIELD FieldData 1\nv 1 105 short\n" + big + b"\nMETADATA\nINFORMATION 0\n\n",
        "a.mha": f"{header}LOCAL\n".encode() + big,
        "a.nrrd": nrrd + b"raw\n\n" + big,
        "packed.nrrd": nrrd + b"gzip\n\n" + gzip.compress(big, mtime=0),
        "a_7x5x3_int16_be.raw": big,
        "a.mat": written(lambda buffer: scipy.io.savemat(buffer, {"s": {"v": VOLUME, "name": "x"}})),
        "packed.mat": written(lambda buffer: scipy.io.savemat(buffer, {"v": VOLUME}, do_compression=True)),
        "a.h5": written(hdf5),
        "a.tif.gz": gzip.compress(tiff, mtime=0),
        "header.zip": packed({"in/a.mhd": f"{header}data.raw\n", "in/data.raw": big, "readme.txt": "Hello"}),
        "slices.zip": packed(slices | {"__MACOSX/._s0.npy": "", "notes.md": ""}),
    }
