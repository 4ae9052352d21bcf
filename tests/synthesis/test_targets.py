from functools import partial

import numpy as np
import pytest

import microstudio as ms
from microstudio.core.target import Target
from microstudio.formats.formulas import FORMULAS
from microstudio.study.papers import media
from microstudio.synthesis.realisability import broken_conditions

R = np.arange(40)
S2 = (0.09 + 0.21 * np.exp(-R / 4)).round(6)


def table(r, s2):
    return Target.of("table", partial(np.interp, xp=r, fp=s2), farthest=r[-1])


@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_starts_at_the_fraction_and_ends_at_its_square(name):
    assert ms.load(f"formula:{name},fraction=0.3").s2(np.array([0, 400])) == pytest.approx([0.3, 0.09], abs=1e-6)


def test_formulas_equal_simulated_media():
    r = np.arange(0, 120, 8)
    for medium, source in (
        (media.overlapping_discs(1500, 21, 0.3), "formula:discs,fraction=0.3,diameter=21"),
        (media.hard_rods(20_000, 40, 0.3), "formula:rods,fraction=0.3,length=40"),
    ):
        found = [np.mean(medium.data & np.roll(medium.data, lag, 1)) for lag in r]
        assert found == pytest.approx(ms.load(source).s2(r), abs=0.006)


@pytest.mark.parametrize(
    ("source", "dimensions"),
    [("debye", 3), ("debye,length=60,aspect=3", 2), ("discs", 2), ("spheres,fraction=0.8", 3), ("rods", 1)],
)
def test_real_media_break_no_condition(source, dimensions):
    assert broken_conditions(ms.load(f"formula:{source}"), dimensions) == []


@pytest.mark.parametrize(
    ("target", "dimensions", "condition"),
    [
        (table([0, 3, 10, 40], [0.5, 0.55, 0.25, 0.25]), 1, "area would be negative"),
        (table([0, 3, 10, 40], [0.5, 0.55, 0.25, 0.25]), 1, "exceeds the fraction"),
        (table([0, 40], [0.5, 0.5]), 2, "area would be zero"),
        (table([0, 10, 40], [0.8, 0.5, 0.64]), 2, "lower bound, 0.6"),
        (table(R, 0.25 + 0.25 * np.exp(-((R / 8) ** 2))), 2, "triangle inequality"),
        (ms.load("formula:damped"), 2, "spectrum in 2D"),
        (ms.load("formula:rods,fraction=0.7"), 3, "spectrum in 3D"),
    ],
)
def test_each_broken_condition_is_named(target, dimensions, condition):
    assert condition in " ".join(broken_conditions(target, dimensions))


def test_an_impossible_target_is_annealed_with_a_warning():
    with pytest.warns(UserWarning, match="No structure has this S2.*spectrum"):
        result = ms.reconstruct("formula:damped", (48, 48), seed=1, cooling=0.5)
    assert result.fractions[1] == 0.5


@pytest.mark.parametrize("shape", [(2000,), (96, 96), (24, 24, 24)])
def test_a_formula_is_met(shape, tmp_path):
    target = ms.load("formula:debye,fraction=0.3,length=1.5,aspect=1.5", pixel_size=0.5, phase_names=["Rock", "Pore"])
    result = ms.reconstruct(target, shape, seed=1, cooling=0.6)
    comparison = ms.compare(target, result, report=tmp_path / "report.html")
    assert comparison.verdict == "pass"
    assert result.spacing[-1] == 0.5
    assert result.phases[1].name == "Pore"
    assert np.mean(result.data & np.roll(result.data, 2, -1)) == pytest.approx(0.09 + 0.21 * np.exp(-2 / 2.25), 0.01)
    assert "formula:debye" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ms.compare("formula:debye,fraction=0.3,length=6", result).verdict == "fail"


def written(path, head="r,S2\n", row="{},{}\n", encoding="utf-8", decimal=".", r=R):
    rows = (row.format(*(str(value).replace(".", decimal) for value in pair)) for pair in zip(r, S2, strict=True))
    path.write_bytes((head + "".join(rows)).encode(encoding))
    return path


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"head": ""},
        {"head": "My sample\n\nr;S2;\r\n", "row": "{};{};\r\n", "decimal": ","},
        {"head": "# r S2\n", "row": "  {}   {}\n"},
        {"head": "r\tS2\n", "row": "{}\t{}\n\n", "encoding": "utf-16"},
        {"head": '"r (px)","S2"\n', "row": '"{}", "{}"\n', "encoding": "utf-8-sig", "decimal": ","},
        {"head": "S2,r\n", "row": "{1},{0}\n"},
    ],
)
def test_tables_as_people_save_them(form, tmp_path):
    target = ms.load(written(tmp_path / "s2.csv", **form))
    assert target.s2(R) == pytest.approx(S2)
    assert target.spacing is None


@pytest.mark.parametrize(
    ("head", "encoding"),
    [
        ("r (µm),S2\n", "cp1252"),
        ("r\uff08µm\uff09,S₂\n", "utf-8"),
        ("r,S2\nµm,-\n", "utf-8"),
        ("r,S2\n[um],\n", "ascii"),
    ],
)
def test_a_unit_in_the_heading_gives_the_scale(head, encoding, tmp_path):
    path = written(tmp_path / "s2.csv", head, encoding=encoding, r=R / 4)
    assert ms.load(path).spacing == (0.25, 0.25)
    assert ms.load(path).s2(R) == pytest.approx(S2)
    assert ms.load(path, pixel_size=0.5).s2(R[:20]) == pytest.approx(S2[::2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("r,S2\n", "no row of numbers"),
        ("0,0.5\n1,n/a\n2,0.3\n", "Line 2"),
        ("r,S2\nnil,0.5\n1,0.4\n2,0.3\n", "Line 2"),
        ("r,S2,note\n0,0.5,a\n1,0.4,b\n2,0.3,c\n", "two numbers"),
        ("0,oops\n1,0.4\n2,0.3\n", "Line 1"),
        ("0,0.5,1\n1,0.4,1\n2,0.3,1\n", "two numbers"),
        ("1,0.5\n2,0.4\n3,0.3\n", "must start at 0"),
        ("0,1\n1,0.4\n2,0.3\n", "normalised"),
        ("0,0.5\n1,0.4\n1,0.3\n", "twice"),
        ("0,0.5\n0.1,0.4\n0.2,0.3\n", "name their unit"),
        ("r (in),S2\n0,0.5\n1,0.4\n2,0.3\n", "unknown unit"),
    ],
)
def test_faulty_tables(text, message, tmp_path):
    (tmp_path / "s2.csv").write_text(text)
    with pytest.raises(ms.MicroStudioError, match=message):
        ms.load(tmp_path / "s2.csv")


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda _: ms.load("formula:nothing"), "choose from debye"),
        (lambda _: ms.load("formula:debye,length"), "name with a number"),
        (lambda _: ms.load("formula:debye,fraction=2"), "Fraction is 2"),
        (lambda _: ms.load("formula:debye", phases=2), "no pixels"),
        (lambda folder: ms.save("formula:debye", folder / "a.tif"), "no pixels"),
        (lambda _: ms.compare("gallery:sandstone", "formula:debye"), "no pixels"),
        (lambda _: ms.reconstruct(["formula:debye", "formula:debye"]), "no pixels"),
        (lambda _: ms.reconstruct("formula:debye", method="mrf"), "use the anneal method"),
    ],
)
def test_what_a_target_cannot_do(act, message, tmp_path):
    with pytest.raises(ms.MicroStudioError, match=message):
        act(tmp_path)
