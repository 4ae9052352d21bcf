"""Ensembles and stores, on real schedulers and worker processes that listen on loopback."""

import csv
import errno
import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
import zarr
from distributed import LocalCluster

import microstudio as ms
from microstudio.__main__ import main
from microstudio.core.children import command_for
from microstudio.study.cluster import connection, ledger

FIXTURES = Path(__file__).parent / "fixtures"
EXEMPLAR = ms.load("gallery:sandstone", crop=(0, 0, 96, 96))
TILED = {"shape": (200, 330), "seed": 5, "tile_size": 96}


class Interrupted(Exception):
    pass


def interrupt_after(share):
    def watch(progress):
        if share < progress.done < 1:
            raise Interrupted

    return watch


def own_workers():
    return [
        one
        for one in psutil.Process().children()
        if one.status() != "zombie" and "cluster.worker" in " ".join(one.cmdline())
    ]


@pytest.fixture(scope="module")
def scheduler():
    with LocalCluster(n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0") as cluster:
        worker = subprocess.Popen(
            [*command_for("microstudio.study.cluster.worker"), cluster.scheduler_address],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        yield cluster.scheduler_address
        worker.communicate()


@pytest.fixture(scope="module")
def whole(scheduler, tmp_path_factory):
    return ms.reconstruct_store(EXEMPLAR, tmp_path_factory.mktemp("whole") / "a.zarr", scheduler=scheduler, **TILED)


def test_each_realisation_is_the_single_run_and_is_tabulated(scheduler, tmp_path):
    found = ms.ensemble(
        EXEMPLAR,
        tmp_path / "e",
        3,
        (48, 64),
        seed=9,
        properties={"conductivity": {p.value: 1 + k for k, p in enumerate(EXEMPLAR.phases)}},
        scheduler=scheduler,
    )
    assert found.paths == sorted((tmp_path / "e").glob("*.tif"))
    for seed, path, row in zip((9, 10, 11), found.paths, found.realisations, strict=True):
        single = ms.reconstruct(EXEMPLAR, (48, 64), seed=seed)
        assert np.array_equal(ms.load(path).data, single.data)
        assert (row.seed, row.values["error_s2"]) == (seed, pytest.approx(ms.compare(EXEMPLAR, single).errors["s2"]))
    values = [row.values["conductivity_x"] for row in found.realisations]
    spread = found.spread["conductivity_x"]
    assert spread.high - spread.mean == pytest.approx(4.3027 * np.std(values, ddof=1) / np.sqrt(3), rel=1e-4)
    with (tmp_path / "e" / "ensemble.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["conductivity_x"]) for row in csv.DictReader(file)] == values
    assert ms.load_ensemble(tmp_path / "e").realisations == found.realisations
    with pytest.raises(ms.MicroStudioError, match="holds an ensemble"):
        ms.load(tmp_path / "e")


def test_natural_samples_scatter_as_windows_of_the_exemplar_do():
    exemplar = ms.load("gallery:sandstone")
    label = exemplar.phases[0].value
    windows = (exemplar.data[:256, :256] == label).reshape(8, 32, 8, 32).mean(axis=(1, 3))
    natural, matched = (
        np.std([ms.reconstruct(exemplar, (32, 32), seed=k, vary=vary).fractions[label] for k in range(count)])
        for vary, count in (("natural", 24), ("matched", 6))
    )
    assert 0.6 < natural / windows.std() < 1.4
    assert matched < 0.2 * windows.std()


def test_an_ensemble_goes_on_with_its_seed_and_can_grow(scheduler, tmp_path):
    arguments = {"shape": (48, 48), "scheduler": scheduler}
    with pytest.raises(Interrupted):
        ms.ensemble(EXEMPLAR, tmp_path / "e", 40, progress=interrupt_after(0.04), **arguments)
    first = min((tmp_path / "e").glob("*.tif"), key=lambda path: path.stat().st_mtime_ns)
    written = first.stat().st_mtime_ns
    assert not (tmp_path / "e" / "ensemble.csv").exists()
    for read in (ms.load, ms.load_ensemble):
        with pytest.raises(ms.MicroStudioError, match="unfinished"):
            read(tmp_path / "e")
    for count, changed, cause in (
        (40, {"periodic": True}, "periodic"),
        (40, {"seed": 10**7}, "seed"),
        (3, {}, "count"),
    ):
        with pytest.raises(ms.MicroStudioError, match=f"different settings: {cause}"):
            ms.ensemble(EXEMPLAR, tmp_path / "e", count, **arguments, **changed)
    seeds = [one.seed for one in ms.ensemble(EXEMPLAR, tmp_path / "e", 41, **arguments).realisations]
    assert (np.diff(seeds).tolist(), first.stat().st_mtime_ns) == ([1] * 40, written)


def test_a_store_is_ome_zarr_with_the_exemplars_statistics(whole):
    root = zarr.open_group(whole.path, mode="r")
    assert [axis["name"] for axis in root.attrs["multiscales"][0]["axes"]] == ["y", "x"]
    assert np.array_equal(root["0"][:], ms.load(whole).data)
    assert ms.compare(EXEMPLAR, whole).verdict == "pass"


def test_a_killed_worker_changes_nothing_and_all_listen_on_loopback(whole, tmp_path):
    before, addresses, killed = own_workers(), set(), []

    def watch(progress):
        if progress.done > 0.1 and not killed:
            workers = [one for one in own_workers() if one not in before]
            for process in (psutil.Process(), *workers):
                addresses.update(one.laddr.ip for one in process.net_connections() if one.status == "LISTEN")
            killed.append(workers[0].kill())

    store = ms.reconstruct_store(EXEMPLAR, tmp_path / "a.zarr", workers=2, progress=watch, **TILED)
    assert (addresses, len(killed)) == ({"127.0.0.1"}, 1)
    assert np.array_equal(store.read(), whole.read())
    assert set(own_workers()) == set(before)


def test_a_store_goes_on_and_is_never_taken_for_finished(scheduler, whole, tmp_path):
    path = tmp_path / "a.zarr"
    with pytest.raises(Interrupted):
        ms.reconstruct_store(EXEMPLAR, path, scheduler=scheduler, progress=interrupt_after(0.1), **TILED)
    with pytest.raises(ms.MicroStudioError, match="unfinished"):
        ms.open_store(path)
    with pytest.raises(FileNotFoundError):
        zarr.open_array(path / "0", mode="r")
    with pytest.raises(ms.MicroStudioError, match="different settings: exemplar"):
        ms.reconstruct_store(EXEMPLAR.data[::-1], path, scheduler=scheduler, **TILED)
    assert np.array_equal(ms.reconstruct_store(EXEMPLAR, path, scheduler=scheduler, **TILED).read(), whole.read())


def test_a_full_disk_is_named_and_finished_work_is_kept(whole, tmp_path, monkeypatch):
    path, note = tmp_path / "a.zarr", ledger.Ledger.note

    def fill_up(self, part, facts):
        if len(list((path / ".parts").glob("tile_?_?"))) > 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        note(self, part, facts)

    # A worker in this process, so that its disk can be made to fill.
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        dashboard_address="127.0.0.1:0",
        host="127.0.0.1",
        protocol="tcp",
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        with monkeypatch.context() as patch:
            patch.setattr(ledger.Ledger, "note", fill_up)
            with pytest.raises(ms.MicroStudioError, match=r"No space left.*Finished work is kept"):
                ms.reconstruct_store(EXEMPLAR, path, scheduler=cluster.scheduler_address, **TILED)
        store = ms.reconstruct_store(EXEMPLAR, path, scheduler=cluster.scheduler_address, **TILED)
    assert np.array_equal(store.read(), whole.read())
    with pytest.raises(ms.MicroStudioError, match="GB of disk"):
        ms.reconstruct_store(EXEMPLAR, tmp_path / "b.zarr", (10**6, 10**6, 10**6))


def test_an_unreachable_scheduler_is_named_and_binds_nothing(scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ms.MicroStudioError, match="No Dask scheduler answers"):
            ms.ensemble(EXEMPLAR, tmp_path / "e", 2, (32, 32), scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    monkeypatch.undo()
    assert len(ms.ensemble(EXEMPLAR, tmp_path / "e", 1, (40, 40), scheduler=scheduler).paths) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_folder_that_workers_cannot_see_is_named(scheduler, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the worker's is another
    monkeypatch.setattr(Path, "resolve", lambda path, strict=False: path)
    with pytest.raises(ms.MicroStudioError, match="A worker cannot see"):
        ms.reconstruct_store(EXEMPLAR, "/proc/self/cwd/a.zarr", scheduler=scheduler, **TILED)


def test_no_folder_of_the_users_is_written_into(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(ms.MicroStudioError, match="not from such a job"):
        ms.ensemble(EXEMPLAR, tmp_path, 2, (32, 32))
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_the_commands(scheduler, tmp_path, capsys):
    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    common = ("reconstruct", "gallery:sandstone", "--seed", 2, "--scheduler", scheduler)
    found = run(
        *common, "-o", tmp_path / "e", "--count", 2, "--size", "40x40", "--transport", 255, "--solve-along", "x"
    )
    assert (found["count"], "s2" in found["errors"]) == (2, True)
    assert [key for key in found["spread"] if "tortuosity" in key] == ["tortuosity_x"]
    found = run(*common, "-o", tmp_path / "a.zarr", "--size", "600x40", "--tile-size", 256)
    assert (found["seconds"] > 0, "s2" in found["errors"]) == (True, True)
    assert np.array_equal(ms.open_store(tmp_path / "a.zarr").read(level=1), ms.load(tmp_path / "a.zarr").data[::2, ::2])
    assert run("info", tmp_path / "a.zarr", "--box", "10,0,50,30")["shape"] == [30, 50]
    assert main([*map(str, common), "-o", str(tmp_path / "a.tif")]) == 2
    assert "give --count" in capsys.readouterr().err


def test_stored_files_of_version_1_open(tmp_path):
    shutil.unpack_archive(FIXTURES / "cluster_v1.zip", tmp_path)
    found = ms.load_ensemble(tmp_path / "ensemble")
    assert [one.seed for one in found.realisations] == [1, 2]
    assert found.realisations[0].verdict_in_words == f"{found.realisations[0].verdict}, by an earlier release"
    assert ms.load(found.paths[0]).fractions[255] == found.realisations[0].values["fraction_255"]
    store = ms.load(tmp_path / "store.zarr")
    assert (store.shape, store.spacing, store.recipe["seed"]) == ((64, 100), (2.0, 2.0), 1)


def test_an_ensemble_of_version_2_opens_with_its_confidences(tmp_path):
    shutil.unpack_archive(FIXTURES / "ensemble_v2.zip", tmp_path)
    first = ms.load_ensemble(tmp_path / "ensemble").realisations[0]
    assert (first.seed, first.verdict, first.confidence, first.verdict_in_words) == (1, "pass", "weak", "pass, weak")
