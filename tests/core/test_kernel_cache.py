import os
import shutil
import subprocess
import sys

from microstudio.core import kernel_cache
from tests.materials import ROOT

HELPER = "from microstudio.core.jit import inlined\n@inlined\ndef value():\n    return {}\n"
KERNEL = """from microstudio.core.jit import kernel
from microstudio.core.helper import value
@kernel
def answer():
    return value()
print(answer(), len(answer.stats.cache_hits))
"""


def test_a_changed_helper_reaches_a_cached_kernel(tmp_path):
    package = tmp_path / "microstudio"
    shutil.copytree(ROOT / "microstudio" / "core", package / "core", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    (package / "user.py").write_text(KERNEL)

    def value_and_cache_hits(value):
        (package / "core" / "helper.py").write_text(HELPER.format(value))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", "import microstudio.user"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [value_and_cache_hits(value) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_a_child_process_shares_its_parents_folder(tmp_path):
    folder = kernel_cache.writable_folder(str(tmp_path))
    assert folder.parent == tmp_path
    assert kernel_cache.writable_folder(str(folder)) == folder


def test_only_our_own_oldest_folders_are_removed(tmp_path):
    names = ["someone-elses", *(f"microstudio-{age:016x}" for age in range(5))]
    for time, name in enumerate(names, 1):
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, (time, time))
    folder = kernel_cache.writable_folder(str(tmp_path))
    assert {one.name for one in tmp_path.iterdir()} == {names[0], *names[3:], folder.name}


def test_there_is_no_cache_where_nothing_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert kernel_cache.writable_folder(str(tmp_path / "file")) is None
