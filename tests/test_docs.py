import importlib.metadata
import re
import shlex
import sys
import types
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import microstudio as ms
from microstudio.__main__ import main
from microstudio.cli.parser import COMMANDS
from microstudio.core.options import flag
from microstudio.gui.manual import anchor_of
from microstudio.prepare.options import Preparation
from microstudio.study.options import ClusterOptions, EnsembleOptions, PrecisionOptions
from microstudio.synthesis.guide import GuideOptions
from microstudio.synthesis.registry import METHODS
from microstudio.synthesis.sampling import Sampling
from tests.materials import ROOT
from tests.study.test_cluster import scheduler  # noqa: F401

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Samples that would take minutes run with less of the same work.
SHORTER = {
    r"--training-steps 2500": "--training-steps 2 --features seeded",
    r"--training-steps 3000": "--training-steps 3",
    r"--size 4096x4096": "--size 96x96",
    r"--size 8192x8192": "--size 1100x1000",
    r"--count 20": "--count 2",
    r"(--method gradient|--blend 0.3).*": r"\1 --size 32x32 --effort 0.25 --features seeded",
    r"--size \d+x\d+x\d+": "--size 48x48x40",
    r"papers": "papers --cases window-sizes",
    r"--plastic aluminium": "--plastic aluminium --stride 16",
    r"\(4096, 4096, 4096\)": "(32, 32, 32)",
}


def shortened(text):
    for pattern, shorter in SHORTER.items():
        text = re.sub(pattern, shorter, text)
    return text


def make_stand_in(name):
    """For a file of the reader's own."""
    rock = ms.load("gallery:sandstone", crop=(0, 0, 128, 128))
    if name == "ramp.npy":
        np.save(name, np.linspace(0.7, 0.85, 8)[None])
    elif name == "hole.png":
        ms.save_field(np.pad(np.ones((24, 24), bool), 52), name)
    elif name == "part.gcode":
        layer = "".join(f"G0 X0 Y{0.8 * row:.1f}\nG1 X30 E1\n" for row in range(40))
        Path(name).write_text("M83\n" + "".join(f"G1 Z{0.2 * k:.1f}\n{layer}" for k in range(1, 14)))
    else:
        grey = {"bone.tif": "lamellae", "fibres.png": "lamellae", "etched.tif": "grains"}
        picture = ms.load(f"gallery:{grey[name]}", crop=(0, 0, 128, 128)) if name in grey else rock
        ms.save(rock.data // 255 if name == "rock.tif" else picture, name)


STAND_INS = (
    "a.tif",
    "b.tif",
    "bone.tif",
    "etched.tif",
    "fibres.png",
    "hole.png",
    "part.gcode",
    "ramp.npy",
    "result.tif",
    "rock.tif",
    "xy.png",
    "xz.png",
    "yz.png",
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_examples_run(page, tmp_path, monkeypatch, request, capsys):
    text = page.read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"(?m)^    microstudio (.*)", text):
        words = shlex.split(shortened(line))
        for name in set(words) & set(STAND_INS):
            make_stand_in(name)
        assert main(words) == 0, (line, capsys.readouterr().err)
    if "SLURMCluster" in text:
        local = types.SimpleNamespace(
            scale=lambda jobs: None, wait_for_workers=int, scheduler_address=request.getfixturevalue("scheduler")
        )
        monkeypatch.setitem(
            sys.modules, "dask_jobqueue", types.SimpleNamespace(SLURMCluster=lambda **_: nullcontext(local))
        )
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(shortened(example), {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert (target := page.parent / path if path else page).exists()
        assert not anchor or anchor in map(anchor_of, re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8")))


def test_the_reference_lists_every_public_name_and_option():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    declarations = [Preparation, GuideOptions, Sampling, ClusterOptions, EnsembleOptions, PrecisionOptions]
    declarations += (method.options for method in METHODS.values())
    flags = [flag(name, default) for options in declarations for name, (_, default) in options.declared().items()]
    assert [name for name in (*ms.__all__, *COMMANDS, *flags) if f"`{name}" not in text] == []


def test_every_dependency_has_its_licence_listed():
    needed = (re.match(r"[\w-]+", one)[0] for one in importlib.metadata.requires("microstudio") if "extra" not in one)
    text = (ROOT / "docs" / "credits.md").read_text(encoding="utf-8").lower()
    assert [name for name in needed if name.lower() not in text] == []
