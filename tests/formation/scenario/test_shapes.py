import numpy as np
import pytest
from scipy.spatial import KDTree

from formation.scenario import Scenario
from formation.scenario.font import GLYPHS
from formation.scenario.shapes import FILLABLE, SHAPES

FLEET = Scenario(robots={"start": [[0, 0, 0]]}, formations={"shape": "line"})
FIGURES = [
    *({"shape": name} for name in SHAPES),
    *({"shape": name, "filled": True} for name in FILLABLE),
    {"shape": "polygon", "sides": 3},
    {"text": "Hi, 4\nyou!"},
]


def slots(count, **keys):
    return FLEET._make_stage(**keys).slots(count)


def gaps(points):
    return KDTree(points).query(points, 2)[0][:, 1]


@pytest.mark.parametrize("keys", FIGURES, ids=str)
@pytest.mark.slow(keep=7)
def test_any_count_gives_that_many_evenly_spread_points_at_the_spacing(keys):
    stage = FLEET._make_stage(spacing=0.7, center=[1, 2, 3], **keys)
    assert stage.slots(1).tolist() == [[1, 2, 3]]
    for count in [*range(2, 70), 101, 257, 1000]:
        points = stage.slots(count)
        assert points.shape == (count, 3)
        assert points.mean(axis=0) == pytest.approx([1, 2, 3])
        assert gaps(points).min() == pytest.approx(0.7)
        assert np.median(gaps(points)) < 2.5 * 0.7, count


@pytest.mark.parametrize("letter", GLYPHS)
@pytest.mark.slow(keep=12)
def test_no_letter_is_blown_up_by_a_tight_spot(letter):
    for count in range(14, 90, 5):
        assert np.median(gaps(slots(count, text=letter + "I"))) < 2.2, count


def test_letters_are_drawn_where_they_belong():
    points = slots(9, text="l")[:, :2]
    x, y = (points - points.min(axis=0)).round(6).T
    assert ((x == 0) | (y == 0)).all() and y.max() > x.max() > 0
    assert slots(30, text="é").tolist() == slots(30, text="E").tolist()


def test_round_shapes_are_round():
    radius = np.linalg.norm(slots(12, shape="circle"), axis=1)
    assert radius == pytest.approx(0.5 / np.sin(np.pi / 12))
    radius = np.linalg.norm(slots(200, shape="sphere"), axis=1)
    assert radius == pytest.approx(radius.mean(), rel=1e-2)


@pytest.mark.parametrize(
    ("shape", "count", "size"),
    [("grid", 49, [6, 6, 0]), ("grid", 12, [3, 2, 0]), ("cube", 27, [2, 2, 2])],
)
def test_lattices_are_full(shape, count, size):
    assert np.ptp(slots(count, shape=shape), axis=0) == pytest.approx(size)


@pytest.mark.parametrize(("shape", "mirror"), [("arrow", [1, -1, 1]), ("heart", [-1, 1, 1])])
def test_symmetric_for_every_count(shape, mirror):
    for count in range(2, 80):
        points = slots(count, shape=shape)
        assert KDTree(points).query(points * mirror)[0].max() < 1e-6


def test_heading_turns_and_plane_stands_up():
    x, y, z = slots(9, shape="arrow").T
    assert x.argmax() == 0
    assert slots(9, shape="arrow", heading=np.pi / 2) == pytest.approx(np.c_[-y, x, z])
    assert slots(9, shape="arrow", plane="xz") == pytest.approx(np.c_[x, z, y])


def test_random_points_follow_the_seed_and_differ_between_sets():
    def build(seed):
        start = {"shape": "random", "count": 20}
        return Scenario(seed=seed, robots={"start": start}, formations=start)

    assert (build(1).roster.starts == build(1).roster.starts).all()
    assert not np.allclose(build(1).roster.starts, build(2).roster.starts)
    assert not np.allclose(build(1).roster.starts, build(1).stages[0].slots(20))
