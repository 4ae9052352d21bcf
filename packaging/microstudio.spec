# For PyInstaller; bundle.py runs it.
import os
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

ROOT = Path(SPECPATH).parent
MANUAL = "microstudio/resources/manual"
# These import their parts by name, where PyInstaller cannot follow.
BY_NAME = ("microstudio", "orix", "diffpy.structure", "distributed", "imagecodecs", "numcodecs", "pyvista", "zarr")

analysis = Analysis(
    [str(ROOT / "microstudio" / "__main__.py")],
    pathex=[str(ROOT)],
    hiddenimports=[
        *(name for package in BY_NAME for name in collect_submodules(package, lambda name: ".tests" not in name)),
        *(f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf", "svg")),
    ],
    datas=[
        *collect_data_files("microstudio"),
        *(one for name in ("orix", "diffpy.structure", "distributed", "dask") for one in collect_data_files(name)),
        *copy_metadata("microstudio", recursive=True),
        (str(ROOT / "README.md"), MANUAL),
        (str(ROOT / "LICENSE"), MANUAL),
        (str(ROOT / "docs"), f"{MANUAL}/docs"),
    ],
    excludes=["tkinter", "pytest", "hypothesis", "mypy", "pandas", "IPython", "damask", "meshio"],
    # numba keeps compiled kernels only for code whose source it can find.
    module_collection_mode={"microstudio": "pyz+py", "orix": "pyz+py"},
)
# The graphics driver loads the system's C++ runtime, and fails beside an older one.
analysis.binaries = [one for one in analysis.binaries if one[0] not in ("libstdc++.so.6", "libgcc_s.so.1")]
program = EXE(
    PYZ(analysis.pure), analysis.scripts, exclude_binaries=True, name="microstudio", icon=os.environ["MICROSTUDIO_ICON"]
)
COLLECT(program, analysis.binaries, analysis.datas, name="MicroStudio")
