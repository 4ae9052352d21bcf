"""The contributor's page: its three parts, added as it says."""

import json
import re
import sys
import types

import numpy as np

from microstudio import descriptors, formats
from microstudio.__main__ import main
from microstudio.core.measurement import Measurement
from microstudio.core.options import Options
from microstudio.core.progress import Progress
from microstudio.formats.recognise import Stored
from microstudio.synthesis import registry
from tests.materials import ROOT, blobs


def test_a_format_a_descriptor_and_a_method(launch, tmp_path, monkeypatch, capsys):
    module = types.ModuleType("microstudio.synthesis.shuffle")
    names = (Measurement, Options, Progress, Stored, formats.Format, descriptors.Descriptor, registry.Method)
    vars(module).update({one.__name__: one for one in names}, np=np)
    exec(re.search(r"```py\n(.*?)```", (ROOT / "docs/architecture.md").read_text("utf-8"), re.DOTALL)[1], vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setattr(formats, "FORMATS", (*formats.FORMATS, module.hexes))
    monkeypatch.setitem(descriptors.DESCRIPTORS, "top_row", module.top_row)
    monkeypatch.setitem(registry.METHODS, "shuffle", module.shuffle)
    values = (blobs() > 0).astype(np.uint8)
    (path := tmp_path / "a.hex").write_text("\n".join(row.tobytes().hex() for row in values))
    assert main(["describe", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["top_row"]["values"]["1"] == values[0].mean()
    assert main(["reconstruct", str(path), "--method", "shuffle", "-o", str(tmp_path / "b.tif")]) == 0
    (user := launch()).drop(path)
    user.pick(user.window.toolbar.method, "Shuffle")
    user.reconstruct()
    assert (user.outcome.result.recipe["method"], "top_row" in user.outcome.comparison.checks) == ("shuffle", True)
