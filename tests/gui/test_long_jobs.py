import numpy as np
from PySide6.QtCore import QPoint, QPointF

import microstudio as ms
from microstudio.core import memory
from microstudio.formats.stores import reading
from microstudio.gui.long_jobs.sample_size_dialog import SampleSizeDialog
from microstudio.gui.long_jobs.start_dialog import StartDialog
from microstudio.gui.long_jobs.store_dialog import StoreDialog
from tests.formats.test_stores import three_phases


def open_sandstone(user, shape):
    user.session.open("gallery:sandstone")
    user.wait_until_idle()
    user.window.toolbar.set_shape(shape)


def test_an_ensemble_is_cancelled_resumed_sorted_and_picked_from(user):
    open_sandstone(user, (48, 48))
    user.choose(user.commands.ensemble)
    dialog, jobs = user.dialog(StartDialog), user.window.long_jobs
    user.type_into(dialog.forms[0].controls["count"], "6")
    user.pick(dialog.forms[1].controls["vary"], "Natural")
    user.type_into(dialog.cluster.controls["workers"], "1")
    user.click(dialog.start)
    row = jobs.jobs.rows[0]
    user.wait_until(row.button.isVisible)
    user.click(row.button)
    user.wait_until_idle()
    assert (row.button.text(), "Cancelled" in row.status.text()) == ("Resume", True)
    user.click(row.button)
    user.wait_until_idle()
    found, table = jobs.panel.ensemble, jobs.panel.table
    assert (row.status.text(), len(found.paths), found.finished) == ("Finished", 6, True)
    header = table.horizontalHeader()
    user.click(header.viewport(), QPoint(header.sectionViewportPosition(2) + 20, 8))
    for place, choose in ((0, min), (1, None)):
        user.click(table.viewport(), table.visualRect(table.model().index(place, 0)).center())
        user.wait_until_idle()
        if choose:
            lowest = choose(found.realisations, key=lambda one: one.values["fraction_0"])
            single = ms.reconstruct("gallery:sandstone", (48, 48), seed=lowest.seed, vary="natural")
            assert np.array_equal(user.outcome.result.data, single.data)
    assert len(user.session.document.entries) == 1
    user.pick(jobs.panel.plots.choice, "S2")
    trace = jobs.panel.plots.plot.traces[0]
    assert (trace.low < trace.high).all()
    user.drop(found.folder)
    assert jobs.panel.ensemble is not found
    assert jobs.panel.ensemble.realisations == found.realisations


def test_a_size_beyond_memory_offers_a_store(user, monkeypatch):
    open_sandstone(user, (90_000, 90_000))
    monkeypatch.setattr(memory.psutil, "virtual_memory", lambda: type("Memory", (), {"available": 2 * 10**9}))
    user.reconstruct()
    user.dialog(StartDialog).reject()
    user.window.toolbar.set_shape((100, 200))
    user.choose(user.commands.store)
    dialog = user.dialog(StartDialog)
    user.type_into(dialog.forms[0].controls["tile_size"], "128")
    user.type_into(dialog.place, str(user.folder / "big"))
    user.accept(dialog)
    user.wait_until_idle()
    assert np.array_equal(user.dialog(StoreDialog).view.part.data, ms.load(user.folder / "big.zarr").data)


def test_a_large_store_is_read_only_where_it_is_seen(user, monkeypatch):
    values = np.tile(three_phases((500, 500)), (8, 8))
    ms.save(values, user.folder / "a.zarr")
    sizes, read = [], reading.Store.read
    monkeypatch.setattr(reading, "LARGE", 10**6)
    monkeypatch.setattr(reading.Store, "read", lambda *given: sizes.append((found := read(*given)).size) or found)
    user.drop(user.folder / "a.zarr")
    user.wait_until_idle()
    dialog = user.dialog(StoreDialog)
    assert np.array_equal(dialog.view.part.data, values[::4, ::4])
    dialog.view.set_zoom(4, QPointF(3000, 1000))
    user.wait_until_idle()
    box = dialog.view.in_view(10**4)
    assert np.array_equal(dialog.view.part.data, values[box])
    user.hover(dialog.view, dialog.view.mapFromScene(dialog.view.box.mapViewToScene(QPointF(3000.5, 1000.5))))
    assert dialog.status.text().endswith(f"({values[1000, 3000]})")
    user.click(dialog.run)
    user.wait_until_idle()
    assert f"{np.mean(values == 90):.4g}" in dialog.numbers.text()
    box = dialog.view.in_view(10**4)
    user.click(dialog.take)
    user.wait_until_idle()
    assert np.array_equal(user.exemplar.data, values[box])
    assert max(sizes) <= values.size / 16


def test_a_stored_volume_shows_any_plane_and_a_block(user, monkeypatch):
    values = np.tile(three_phases((30, 40, 50)), (2, 2, 6))
    ms.save(values, user.folder / "a.zarr")
    monkeypatch.setattr(reading, "LARGE", 10**5)
    user.drop(user.folder / "a.zarr" / ".zattrs")
    dialog = user.dialog(StoreDialog)
    dialog.view.show_slice(1, 17)
    user.wait_until_idle()
    assert np.array_equal(dialog.view.part.data, values[:, 17])
    user.click(dialog.tabs.tabBar(), dialog.tabs.tabBar().tabRect(1).center())
    user.wait_until_idle()
    assert np.array_equal(dialog.volume.result.subject.pictures[0].data, values[::2, ::2, ::2])


def test_sample_size(user):
    open_sandstone(user, (64, 64))
    user.choose(user.commands.sample_size)
    user.wait_until_idle()
    dialog = user.dialog(SampleSizeDialog)
    user.type_into(dialog.form.controls["precision"], "0.02")
    user.click(dialog.run)
    user.wait_until_idle()
    assert dialog.answer.text() == "\n\n".join(ms.sample_size("gallery:sandstone", 0.02).lines)
    assert dialog.plots.plot.title.startswith("Fraction")


def test_a_pick_is_shown_beside_the_exemplar_of_its_ensemble(user):
    jobs, made = user.window.long_jobs, []
    for name in ("sandstone", "electrode"):
        user.open_array(ms.load(f"gallery:{name}").data[:64, :64], f"{name}.tif")
        user.window.toolbar.set_shape((32, 32))
        user.choose(user.commands.ensemble)
        dialog = user.dialog(StartDialog)
        user.type_into(dialog.forms[0].controls["count"], "2")
        user.type_into(dialog.cluster.controls["workers"], "1")
        user.click(dialog.start)
        user.wait_until_idle()
        made.append((name, jobs.jobs.rows[-1]))
    table = jobs.panel.table
    for name, row in made[::-1]:
        user.click(row.button)
        user.click(table.viewport(), table.visualRect(table.model().index(0, 0)).center())
        user.wait_until_idle()
        assert (user.exemplar.name, user.outcome.exemplar.name, user.window.results.count()) == (name, name, 1)
