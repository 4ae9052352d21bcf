import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import microstudio as ms
from tests.materials import real_file

AREA, HEIGHT, WIDTH = math.pi * 1.75**2 / 4, 0.2, 0.5
FEED = HEIGHT * WIDTH / AREA  # for each mm of road
HEAD = "; filament_diameter = 1.75\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def from_text(text, encoding="utf-8", **options):
        (path := tmp_path_factory.getbasetemp() / "part.gcode").write_text(text, encoding, newline="")
        return ms.load(path, **options)

    return from_text


def printed(paths, layers=4, relative=False, relative_feed=False, unit=1, shift=0):
    """Each path on each layer, with a retraction before every travel."""
    lines = [
        HEAD + ("G21" if unit == 1 else "G20"),
        "G90",
        "M83" if relative_feed else "M82",
        f"G92 X{shift / unit} E0",
    ]
    lines += ["G91"] * relative
    at, fed = np.zeros(3), 0

    def move(to, feed):
        nonlocal at, fed
        x, y, z = (np.subtract(to, at) if relative else np.add(to, (shift, 0, 0))) / unit
        at, fed = np.array(to), fed + feed
        lines.append(f"G1 X{x:.7f} Y{y:.7f} Z{z:.7f} E{(feed if relative or relative_feed else fed) / unit:.8f} F900")

    for z in HEIGHT * np.arange(1, layers + 1):
        for first, *others in paths:
            for to, feed in ((at, -2), ((*first, z), 0), ((*first, z), 2)):
                move(to, feed)
            for point in others:
                move((*point, z), FEED * math.dist(point, at[:2]))
        lines.append("G92 E0")
        fed = 0
    return "\n".join(lines) + "\n"


L_SHAPE = [[(10.03, 20), (10.03, 10), (16, 10)]]


@given(st.booleans(), st.booleans(), st.sampled_from([1, 25.4]), st.sampled_from([0, 37.5]))
def test_every_way_to_write_the_moves_gives_the_same_part(read, relative, relative_feed, unit, shift):
    plain, other = (read(printed(L_SHAPE, 4, *way)) for way in ((), (relative, relative_feed, unit, shift)))
    assert (other.layers, other.filament_mm) == (4, pytest.approx(4 * 15.97 * FEED, rel=1e-4))
    assert np.mean(other.data != plain.data) < 0.002


def test_it_is_seen_from_above_with_the_top_layer_first(read):
    part = read(printed(L_SHAPE) + "G0 X10.03 Y20 Z1\nG1 Y15 E0.2079\n")
    assert part.data[-1, -2, -3] == part.data[0, 3, 1] == 1
    assert part.data[0, -2, -3] == part.data[-1, 3, -3] == 0
    assert part.companions["direction"][-1, [3, -2], [1, -3]].tolist() == [90, 0]
    assert part.data.sum() * np.prod(part.spacing) / 1e9 == pytest.approx(part.filament_mm * AREA, rel=0.05)


@pytest.mark.parametrize(
    ("arc", "turns", "size"),
    [
        ("G2 X10 Y0 I5 J0", 0.5, (5, 10)),
        ("G3 X5 Y5 R5", 0.25, (5, 5)),
        ("G3 X5 Y5 R-5", 0.75, (10, 10)),
        ("G2 X5 Y5 I0 J5", 0.75, (10, 10)),
        ("g2i5", 1, (10, 10)),
    ],
)
def test_arcs_go_the_right_way_round(read, arc, turns, size):
    part = read(f"{HEAD}G1 Z0.2\nN7 {arc} E{turns * math.tau * 5 * FEED:.5f} (an arc)*71\n", voxel_size=0.1)
    assert part.shape[1:] == pytest.approx(np.multiply(size, 10) + 5, abs=1)
    assert part.data.sum() / 100 == pytest.approx(turns * math.tau * 5 * WIDTH, rel=0.03)


def test_curas_roles_and_unknown_commands(read):
    text = ";FLAVOR:Marlin\r\nPRINT_START BED=60\r\nM117 Hi, G1 X\r\nM9999\r\nM9999\r\nM83\r\nG1 Z0.3\r\nG1 Y99 E9\r\n"
    for role, x in (("SKIRT", 30), ("SUPPORT", 20), ("WALL-OUTER", 10)):
        text += f";TYPE:{role}\r\nG0 X{x} Y0 Z0.2\r\nG1 Y10 E{10 * FEED}\r\n"
    part, supported, every = (read(text, "utf-16", roads=roads) for roads in ("part", "supported", "all"))
    assert (part.layers, part.filament_mm) == (1, pytest.approx(9 + 30 * FEED))
    assert [one.extruded_mm3 / AREA for one in (part, supported, every)] == pytest.approx(
        [10 * FEED, 20 * FEED, 9 + 30 * FEED]
    )
    assert "1.75 mm is assumed" in part.warnings[0]
    assert "3 unknown commands were skipped: M9999 (2), PRINT_START (1)." in part.warnings


def test_without_comments_a_skirt_and_a_priming_line_are_found_by_their_places(read):
    around = f"G1 Z0.28\nG1 X25 E1\nG0 X5 Y5 Z0.2\nG1 X22 E{1 + 17 * FEED}\nG1 Y25 E{1 + 37 * FEED}\nG0 X0 Y0\nG92 E0\n"
    part = read(around + printed(L_SHAPE, 40))
    assert (part.layers, part.shape) == (40, read(printed(L_SHAPE, 40)).shape)


def test_a_vase_has_a_layer_for_each_turn(read):
    turns = "".join(f"G2 I5 Z{HEIGHT * turn:.1f} E{math.tau * 5 * FEED}\n" for turn in range(2, 11))
    part = read(f"{HEAD}; layer_height = 0.2\nM83\nG1 Z0.2\nG2 I5 E{math.tau * 5 * FEED}\n{turns}")
    assert (part.layers, len(part.data)) == (10, 10)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("G21\nG0 X5\nG1 E5\n", "no extrusion"),
        ("G21\n\nG1 X1,5 E1\n", "Line 3 .* malformed"),
        ("G1 X1 E1\nG1 X E2\n", "Line 2 .* malformed"),
        ("G1 X1 X2 E1\n", "Line 1 .* twice"),
        ("G2 X1 E1\n", "needs a centre"),
        ("G2 X9 I1 E1\n", "not on its circle"),
        ("GCDE\1\0\0\0", "binary G-code"),
        ("G1 Z0.2\nG1 X99999 Y99999 E9999\n", "memory"),
    ],
)
def test_bad_gcode_names_its_cause(read, text, cause):
    with pytest.raises(ms.MicroStudioError, match=cause):
        read(text, voxel_size=0.1)


@pytest.mark.parametrize("degrees", [0, 30, 90])
def test_a_solid_of_parallel_roads_is_the_road_turned(read, tmp_path, degrees):
    along, across = (np.array([math.cos(turn), math.sin(turn)]) for turn in np.radians([degrees, degrees + 90]))
    text = printed([[k * WIDTH * across + end * along for end in (-8, 8)] for k in range(-16, 17)], 2)
    middle = np.array(read(text, voxel_size=0.2).shape[:0:-1]) // 2
    ms.save(
        read(text, voxel_size=0.2, crop=(*(middle - 8), 16, 16)),
        path := tmp_path / f"box.{'vti' if degrees else 'npz'}",
    )
    compliance = np.linalg.inv(ms.effective_properties(path, elastic="road:3:1:0.3:0.4:0.5").stiffness_voigt)
    for (x, y), modulus in ((along, 3), (across, 1)):
        stress = np.array([x * x, y * y, 0, 0, 0, -x * y])  # y runs down the rows
        assert 1 / (stress @ compliance @ stress) == pytest.approx(modulus, rel=1e-4)
    assert 1 / compliance[2, 2] == pytest.approx(1, rel=1e-4)


def test_directions_are_never_lost_in_silence(read, tmp_path):
    part = read(printed(L_SHAPE))
    ms.save_project(tmp_path / "part.microstudio", part)
    kept = ms.load_project(tmp_path / "part.microstudio").exemplars[0]
    assert (kept.layers, kept.companions["direction"].max()) == (4, 90)
    with pytest.warns(UserWarning, match="directions"):
        ms.save(part, tmp_path / "part.tif")
    with pytest.raises(ms.MicroStudioError, match="no roads"):
        ms.effective_properties(tmp_path / "part.tif", elastic={0: "empty", 1: "abs-road"})


@pytest.mark.parametrize(
    ("name", "filament", "layers"), [("prusaslicer_screw", 1706.22, 139), ("slic3r_track_crossing", 12349.1, 47)]
)
def test_real_files_agree_with_their_slicers(name, filament, layers):
    part = ms.load(real_file(f"gcode/{name}.gcode"))
    assert (part.filament_mm, part.layers) == (pytest.approx(filament, rel=1e-4), layers)
    assert part.data.sum() * np.prod(part.spacing) / 1e9 == pytest.approx(filament * AREA, rel=0.02)


def test_volumetric_extrusion_holds_until_it_is_turned_off(read):
    by_volume, by_length = f"G1 X10 E{10 * HEIGHT * WIDTH}\n", f"G1 Y10 E{10 * FEED}\n"
    part = read(f"M83\nG1 Z0.2\nM200 D1.75\n{by_volume}M200 D0\n{by_length}")
    assert (part.extruded_mm3, part.warnings) == (pytest.approx(20 * HEIGHT * WIDTH), ())
