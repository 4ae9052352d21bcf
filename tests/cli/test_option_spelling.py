"""A message mentions an option once, and each front spells it in its own way."""

import ast
import json
import re

import numpy as np
import pytest

import microstudio as ms
from microstudio.__main__ import main
from microstudio.cli.parser import COMMANDS
from microstudio.cli.spelling import with_flags
from microstudio.core.options import with_labels
from tests.materials import ROOT, blobs, grey

# These write a command for the user to run, or start a child process.
WRITE_COMMANDS = ("core/children.py", "core/options.py", "study/recipe.py")


def texts_below_the_command_line():
    """Each file's strings, but for its docstrings. Whatever an f-string computes stands as N."""
    for path in (ROOT / "microstudio").rglob("*.py"):
        name = path.relative_to(ROOT / "microstudio").as_posix()
        if name.startswith("cli/") or name in WRITE_COMMANDS:
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.JoinedStr):
                yield name, "".join(part.value if isinstance(part, ast.Constant) else "N" for part in node.values)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
                yield name, node.value


def test_no_message_below_the_command_line_holds_a_flag():
    texts = texts_below_the_command_line()
    assert not [(name, text) for name, text in texts if re.search(r"(?<![-\w])--(?!help)[a-z]", text)]


def test_every_mention_is_a_flag_of_some_command(capsys):
    for command in COMMANDS:
        with pytest.raises(SystemExit):
            main([command, "--help"])
    flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
    spelt = {one for _, text in texts_below_the_command_line() for one in re.findall(r"--[a-z-]+", with_flags(text))}
    assert len(spelt) > 40
    assert spelt <= flags


@pytest.mark.parametrize(
    ("message", "command_line", "window"),
    [
        ("segment it first (`phases=N`).", "segment it first (--phases N).", "segment it first."),
        ("give `axes='tyx'`.", "give --axes tyx.", "give “Axes” set to tyx."),
        (
            "leave out `shape` or `pixel_size`.",
            "leave out --size or --pixel-size.",
            "leave out “Size” or “Pixel size”.",
        ),
        ("set `close_boundaries=False`.", "set --no-close-boundaries.", "set “Close boundaries” off."),
        ("give it (`elastic={1: 'E:NU'}`).", "give it (--elastic 1=E:NU).", "give it."),
        ("place one (`loads=['1,1=0,1']`).", "place one (--load 1,1=0,1).", "place one."),
        ("see `microstudio compare`.", "see `microstudio compare`.", "see `microstudio compare`."),
    ],
)
def test_each_front_spells_a_mention_in_its_own_way(message, command_line, window):
    assert (with_flags(message), with_labels(message)) == (command_line, window)


def test_an_error_and_a_warning_reach_python_and_the_command_line_in_their_own_words(tmp_path, capsys):
    ms.save(grey(), path := tmp_path / "grey.tif")
    with pytest.raises(ms.MicroStudioError, match=r"segment it first \(`phases=N`\)"):
        ms.reconstruct(path, method="anneal")
    assert main(["reconstruct", str(path), "--method", "anneal", "-o", str(tmp_path / "out.tif")]) == 2
    assert "segment it first (--phases N)" in capsys.readouterr().err
    (path := tmp_path / "cube.raw").write_bytes(blobs((20, 20, 20)).tobytes())
    assert "give `raw_shape`" in " ".join(ms.load(path).warnings)
    assert main(["info", str(path), "--json"]) == 0
    assert "give --raw-shape" in " ".join(json.loads(capsys.readouterr().out)["warnings"])


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda: ms.load(blobs(), pixelsize=1), "pixel_size"),
        (lambda: ms.reconstruct(blobs(), efort=2), "effort"),
        (lambda: ms.reconstruct(blobs(), orientaton=30), "orientation"),
        (lambda: ms.reconstruct(blobs(), tilesize=64), "tile_size"),
        (lambda: ms.reconstruct(blobs(), sed=1), "seed"),
        (lambda: ms.compare_fields(blobs(), blobs(), fractoin=np.ones((2, 2))), "fraction"),
    ],
)
def test_a_misspelt_keyword_gets_a_suggestion(call, meant):
    with pytest.raises(ms.MicroStudioError, match=f"did you mean `{meant}`"):
        call()


def test_of_two_orientations_the_last_counts(tmp_path, capsys):
    ms.save(blobs(), path := tmp_path / "blobs.tif")

    def errors(*flags):
        assert main(["compare", str(path), str(path), "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)["errors"]

    assert errors("--orientation", "10", "--orientation", "70") == errors("--orientation", "70")
