import dataclasses
import errno
import json
import os
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import microstudio as ms
from microstudio.__main__ import main
from microstudio.core.options import Options
from microstudio.study.project.records import KINDS
from tests.formats.samples import packed
from tests.materials import field
from tests.movies import coarsening

FIXTURE = Path(__file__).parents[1] / "formats" / "fixtures" / "project_v1.microstudio"


@pytest.fixture(autouse=True)
def own_data_folder(tmp_path_factory, monkeypatch):
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_: tmp_path_factory.getbasetemp())


LABELS = (field((40, 48), 2) > 0).astype(np.uint8)


def members(path=FIXTURE):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_version_1_opens_whole():
    project = ms.load_project(FIXTURE)
    (exemplar, *_), (painted, movie, formula) = project.sources, project.results
    assert (exemplar.original.kind, exemplar.preparation.phases, exemplar.prepared.spacing) == ("grey", 2, (0.5, 0.5))
    assert [phase.name for phase in exemplar.prepared.phases] == ["=1+1", "<b>α</b>"]
    assert (painted.shape, painted.recipe["seed"], movie.shape, formula.shape) == ((32, 40), 3, (3, 24, 24), (16, 16))
    assert [key.name for key in project.paintings[exemplar.original].layers] == ["fraction_1"]
    assert project.entries[0].outcome.guide.fields[0].values.max() == pytest.approx(0.6)
    assert project.entries[0].properties["elastic"].found.stiffness_voigt.shape == (3, 3)
    assert project.entries[2].exemplar.prepared.fraction == 0.3
    assert (project.selected, project.settings["shape"]) == (project.entries[0], [32, 40])
    assert Path(exemplar.preparation.touch_up).read_bytes() == members()["masks/0"]


def test_no_field_is_left_out_by_oversight():
    worked_out_again = {"reference", "volume_warnings", "_measuring", "needs_saving", "has_all_descriptors", "versions"}
    worked_out_again.add("is_tile")
    for name, kind in KINDS.items():
        fields = (
            [one.name for one in dataclasses.fields(kind.type)]
            if dataclasses.is_dataclass(kind.type)
            else kind.type._fields
        )
        assert set(fields) - set(kind.names) <= ({"comparison", "fields"} if name == "outcome" else worked_out_again)


def test_the_docs_list_every_record_and_field():
    text = (Path(__file__).parents[2] / "docs" / "projects.md").read_text()
    for name, kind in KINDS.items():
        assert all(f"`{word}`" in text for word in (name, *kind.names * (not issubclass(kind.type, Options))))


@pytest.mark.parametrize("source", ["labels", "scan", "movie", "table"])
def test_round_trips(tmp_path, source):
    (tmp_path / "s2.csv").write_text("0,0.5\n1,0.4\n2,0.3\n3,0.25\n")
    known = {
        "labels": lambda: ms.load(LABELS, pixel_size=0.2, phase_names=["a\nb", "ü"]),
        "scan": lambda: ms.load("gallery:ebsd", crop=(0, 0, 30, 20)),
        "movie": lambda: ms.load(coarsening(3), axes="tyx", time_step=2),
        "table": lambda: ms.load(tmp_path / "s2.csv"),
    }[source]()
    ms.save_project(path := tmp_path / "Gefüge 1.microstudio", known)
    (found,) = ms.load_project(path).exemplars
    assert type(found) is type(known)
    for one in dataclasses.fields(known):
        values = [getattr(picture, one.name) for picture in (found, known)]
        np.testing.assert_equal(*([curve(np.arange(5) / 2) for curve in values] if one.name == "curve" else values))


def test_the_commands_write_and_read_projects(tmp_path, capsys):
    ms.save(LABELS, tmp_path / "a.png")
    assert (
        main(
            ["reconstruct", str(tmp_path / "a.png"), "-o", (path := str(tmp_path / "p.microstudio")), "--size", "50x30"]
        )
        == 0
    )
    assert main(["info", path]) == 2
    assert "exemplar1, result1 with --array" in capsys.readouterr().err
    assert main(["convert", path, str(tmp_path / "b.npz"), "--array", "result1"]) == 0
    assert np.array_equal(ms.load(tmp_path / "b.npz").data, ms.load_project(path).results[0].data)


def test_a_newer_version_is_refused_by_name_and_left_untouched(tmp_path):
    content = packed({"project.json": json.dumps({"version": 2, "made_by": "9.1"})})
    (path := tmp_path / "a.microstudio").write_bytes(content)
    with pytest.raises(ms.MicroStudioError, match=r"a\.microstudio is a version 2 project from MicroStudio 9\.1"):
        ms.load_project(path)
    with pytest.raises(ms.MicroStudioError, match="left as it is"):
        ms.save_project(path, LABELS)
    assert path.read_bytes() == content


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "o.npy", np.array([{}], object))
    (path := tmp_path / "a.microstudio").write_bytes(
        packed(members() | {"arrays/0.npy": (tmp_path / "o.npy").read_bytes()})
    )
    with pytest.raises(ms.MicroStudioError, match="pickled"):
        ms.load_project(path)


SAVE = "import numpy, microstudio as ms; big = numpy.random.rand(40, 100, 100); {}; ms.save_project({!r}, big)"


@pytest.mark.skipif(os.name == "nt", reason="it needs POSIX signals and limits")
@pytest.mark.parametrize("mishap", ["kill", "full"])
def test_a_killed_save_or_a_full_disk_leaves_the_last_file_whole(tmp_path, mishap):
    ms.save_project(path := tmp_path / "a.microstudio", LABELS)
    before = path.read_bytes()
    # The system ends the process at the write that passes the limit, or else refuses that write.
    setup = "import resource, signal; ms.load(big); resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); "
    setup += "resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)); "
    setup += f"signal.signal(signal.SIGXFSZ, signal.{'SIG_DFL' if mishap == 'kill' else 'SIG_IGN'})"
    ended = subprocess.run([sys.executable, "-c", SAVE.format(setup, str(path))], capture_output=True, text=True)
    assert path.read_bytes() == before
    if mishap == "kill":
        assert (ended.returncode < 0, [one.stat().st_size for one in tmp_path.glob(".*.partial")]) == (True, [10**6])
    else:
        assert f"{os.strerror(errno.EFBIG)}. Any older file is unchanged" in ended.stderr
        assert list(tmp_path.iterdir()) == [path]


@settings(max_examples=60)
@given(st.floats(0, 1), st.sampled_from([None, -1, 10**6, "x", [], {"record": 0}, {"array": 1}, {"tuple": []}]))
def test_any_index_gives_a_project_or_our_own_error(tmp_path_factory, place, value):
    index = json.loads((content := members())["project.json"])
    slots = [(owner, key) for owner in (index, *index["records"]) for key in owner]
    owner, key = slots[int(place * (len(slots) - 1))]
    owner[key] = value
    (path := tmp_path_factory.getbasetemp() / "fuzz.microstudio").write_bytes(
        packed(content | {"project.json": json.dumps(index)})
    )
    with suppress(ms.MicroStudioError):
        assert ms.load_project(path).exemplars


def test_results_of_an_earlier_release_keep_its_verdicts_and_new_ones_have_none(tmp_path):
    painted, *others = ms.load_project(FIXTURE).comparisons
    assert isinstance(painted, ms.FieldComparison)
    assert [(one.earlier_verdict, one.confidence) for one in others] == [("pass", "weak")] * 2
    ms.save_project(tmp_path / "new.microstudio", LABELS, [LABELS[::-1]])
    assert ms.load_project(tmp_path / "new.microstudio").comparisons[0].earlier_verdict is None
