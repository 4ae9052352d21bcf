from dataclasses import replace

import pytest

import microstudio as ms
from microstudio.prepare.options import Preparation
from microstudio.study.document import Exemplar
from microstudio.study.recipe import as_command


@pytest.fixture(scope="module")
def reference():
    return ms.lattice([[0.3, 0.9]]).reference


def warnings_on(picture, **preparation):
    exemplar = Exemplar.of(picture, Preparation(**preparation))
    exemplar.measure()
    return " ".join(exemplar.warnings)


def test_only_a_reference_lattice_may_be_graded_without_a_warning(reference, tmp_path):
    ms.save_project(path := tmp_path / "a.microstudio", replace(reference, name="renamed"))
    assert not warnings_on(ms.load_project(path).exemplars[0], pixel_size=2)
    assert "not uniform" in warnings_on(replace(ms.load(reference.data), name="my_lattice", synthetic=True))


def test_the_uniform_rival_has_the_same_solid_as_the_part(reference):
    design = ms.optimise("cantilever", (3, 6), least=0.4, most=0.8, volume=0.6, iterations=3)
    compliances = []
    for own, solid in ((reference.data, 1), (1 - reference.data, 0)):
        part = ms.lattice(design, reference=own, phase=solid).result
        compliances.append(ms.verify(part, design, own).compliances)
    assert compliances[0] == pytest.approx(compliances[1])


def test_no_command_names_the_file_of_a_reference_that_was_prepared(reference, tmp_path):
    ms.save(reference, path := tmp_path / "own.tif")
    assert "own.tif" in as_command(ms.lattice(0.5, (20, 20), reference=path).result.recipe)
    cropped = ms.load(path, crop=(0, 0, 100, 200))
    assert as_command(ms.lattice(0.5, (20, 20), reference=cropped).result.recipe) is None
