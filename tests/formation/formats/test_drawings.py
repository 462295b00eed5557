from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy.spatial.distance import cdist, pdist

from formation.errors import FormationError
from formation.formats.points import read_points

CIRCLE = '<circle cx="50" cy="40" r="10"/>'
SHADE = (
    '<linearGradient id="shade"><stop stop-color="red"/><stop offset="1" stop-color="blue"/>'
    "</linearGradient>"
)
FLAG = (
    '<path d="M0 0H100V100H0Z" fill="#fff"/>'
    '<circle cx="30" cy="30" r="20" fill="#00f"/><circle cx="38" cy="30" r="17" fill="#fff"/>'
    '<path d="M60 26h24v8H60z" fill="#f00"/><path d="M68 18h8v24h-8z" fill="#f00"/>'
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("drawings") / "logo.svg"

    @cache
    def figure_of(body, prolog, filled):
        root = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 100">'
        path.write_text(f"{prolog}{root}{body}</svg>")
        return read_points(path, filled)

    def read(body, count=12, prolog="", filled=False):
        figure = figure_of(body, prolog, filled)
        return replace(figure.sample(count), notes=figure.notes)

    return read


@pytest.mark.parametrize(
    "body",
    [
        CIRCLE,
        '<g transform="translate(50 40) scale(2)"><circle r="5"/></g>',
        '<path d="M60 40 a10 10 0 1 1 -20 0 a10 10 0 1 1 20 0z"/>',
        '<defs><circle id="c" r="10"/></defs><use href="#c" x="50" y="40"/>',
        '<symbol id="c"><circle cx="10" cy="10" r="10"/></symbol><use href="#c" x="40" y="30"/>',
        '<rect width="100%" height="100%" fill="white"/>' + CIRCLE,
        '<path d="M0 0h24v24H0z" fill="none"/>' + CIRCLE,
        '<g style="display:none"><rect width="5" height="5"/></g>' + CIRCLE,
        '<clipPath id="k"><rect width="5" height="5"/></clipPath>' + CIRCLE,
        SHADE + '<circle cx="50" cy="40" r="10" fill="url(#shade)"/>',
        '<path d="M0 0H100V100H0Z" fill="#012"/><circle cx="50" cy="40" r="10" fill="#fff"/>',
        '<rect x="45" y="35" width="9" height="9" fill="red"/>' + CIRCLE,
        '<path d="M50 30a10 10 0 0 1 0 20z"/><path d="M50 30a10 10 0 0 0 0 20z"/>',
        '<circle cx="50" cy="40" r="10" fill="none" stroke="red" stroke-width="0.001"/>',
        '<circle cx="50" cy="40" r="10" fill="none" stroke="currentColor"/>',
    ],
)
@pytest.mark.slow(keep=6)
def test_only_the_visible_circle_is_sampled_evenly_with_y_up(read, body):
    found = read(body)
    assert found.points.shape == (12, 2)
    assert np.linalg.norm(found.points - [50, -40], axis=1) == pytest.approx(10, abs=0.01)
    assert pdist(found.points).min() == pytest.approx(20 * np.sin(np.pi / 12), abs=0.02)


def test_strokes_share_the_points_by_length_and_keep_their_ends(read):
    points = read('<path d="M0 0h30 M0 50h10" stroke="red"/>', 8).points
    expected = [[x, 0] for x in range(0, 31, 6)] + [[0, -50], [10, -50]]
    assert points == pytest.approx(np.array(expected))


@pytest.mark.parametrize("count", [2, 10, 50, 201])
def test_points_keep_apart_where_strokes_cross_or_repeat(read, count):
    points = read('<path d="M0 50h100 M50 0v100" stroke="red"/>' * 2, count).points
    assert len(points) == count
    assert pdist(points).min() > 0.7 * 200 / count
    assert np.abs(points - [50, -50]).min(axis=1).max() < 1e-9


def test_plain_entities_are_read_and_text_is_noted(read):
    prolog = '<!DOCTYPE svg [<!ENTITY r "10">]>'
    found = read('<circle r="&r;"/><text>Hi</text>', 4, prolog)
    assert np.abs(found.points).max() == pytest.approx(10)
    assert "text" in found.notes[0]


def test_a_clip_path_gives_the_edge(read):
    found = read(
        f'<clipPath id="k">{CIRCLE}</clipPath><path d="M9 9H90V90H9z" clip-path="url(#k)"/>'
    )
    assert np.linalg.norm(found.points - [50, -40], axis=1) == pytest.approx(10, abs=0.05)


def test_text_is_drawn_even_in_a_font_that_is_missing(read):
    x, y = read('<text x="20" y="70" font-size="60" font-family="None such">T</text>', 30).points.T
    assert np.ptp(x) > 25 and np.ptp(y) > 35
    assert np.abs(x[y < np.median(y) - 12] - x.mean()).max() < 10  # the stem


def test_a_flag_is_a_blue_crescent_and_a_red_cross_without_hidden_edges(read):
    found = read(FLAG, 120)
    blue, red = ((found.colors == color).all(axis=1) for color in ([0, 0, 255], [255, 0, 0]))
    assert (blue | red).all() and 35 < red.sum() < 55
    outer, inner = cdist([[30, -30], [38, -30]], found.points[blue]) - [[20], [17]]
    assert np.abs(np.maximum(outer, -inner)).max() < 0.1
    x, y = np.abs(found.points[red] - [72, -30]).T
    assert np.abs(np.minimum(np.maximum(x - 12, y - 4), np.maximum(x - 4, y - 12))).max() < 0.1


def test_a_filled_flag_has_points_all_over_its_ink_and_nowhere_else(read):
    def outside(points):
        outer, inner = cdist([[30, -30], [38, -30]], points) - [[20], [17]]
        x, y = np.abs(points - [72, -30]).T
        bars = np.maximum(x - 12, y - 4), np.maximum(x - 4, y - 12)
        return np.min([np.maximum(outer, -inner), *bars], axis=0)

    found = read(FLAG, 300, filled=True)
    assert len(found.points) == 300 and outside(found.points).max() < 0.1
    assert ((found.colors[:, 0] == 255) == (found.points[:, 0] > 55)).all()
    page = np.random.default_rng(0).uniform([0, -60], [90, 0], (5000, 2))
    widest_hole = cdist(page[outside(page) < 0], found.points).min(axis=1).max()
    assert widest_hole < 1.5 * pdist(found.points).min()


@pytest.mark.parametrize("count", [6, 7, 20])
def test_corners_come_first(read, count):
    corners = [[10, -10], [30, -10], [30, -70], [90, -70], [90, -90], [10, -90]]
    points = read('<path d="M10 10H30V70H90V90H10z"/>', count).points
    assert cdist(corners, points).min(axis=1).max() < 1e-6


def test_a_gradient_colours_the_points_and_black_alone_is_no_colour(read):
    found = read(SHADE + '<path d="M0 20H100L50 90z" fill="url(#shade)"/>', 30)
    assert found.colors[:, 2] == pytest.approx(2.55 * found.points[:, 0], abs=6)
    assert read(CIRCLE).colors is None
    mixed = read(CIRCLE + '<circle cx="20" cy="80" r="10" fill="lime"/>')
    assert np.unique(mixed.colors, axis=0).tolist() == [[0, 255, 0], [255, 255, 255]]
    assert "shine white" in mixed.notes[0]


def test_stripes_without_a_page_keep_every_edge_once(read):
    stripes = enumerate(["blue", "white", "red", "lime"])
    body = "".join(f'<path d="M{25 * i} 0h25v100h-25z" fill="{color}"/>' for i, color in stripes)
    x, y = read(body, 137).points.round(1).T
    assert np.unique(x[(y < 0) & (y > -100)], return_counts=True)[1].tolist() == [19] * 5


def test_a_linked_picture_is_not_opened(read, tmp_path):
    Image.new("RGB", (9, 9), "red").save(tmp_path / "other.png")
    found = read(f'<image href="{tmp_path / "other.png"}" width="9" height="9"/>{CIRCLE}')
    assert found.colors is None and "embed it" in found.notes[0]


USES = "".join(f'<g id="g{n + 1}">' + f'<use href="#g{n}"/>' * 9 + "</g>" for n in range(9))
REFUSED = [
    ('<circle cx="-50" r="9"/>', "", "Fit the page to the drawing"),
    ("<g>", "", "not valid SVG.*line 1"),
    ('<path d="M0 0 L5"/>', "", "cannot be read"),
    ("<g>" * 500 + CIRCLE + "</g>" * 500, "", "deep"),
    ('<g id="a"><use href="#a"/></g>', "", "uses itself"),
    (f'<g id="g0">{CIRCLE}</g>{USES}', "", "expands"),
    ("&b;", '<!DOCTYPE svg [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>', "entities"),
    ("&a;", '<!DOCTYPE svg [<!ENTITY a SYSTEM "logo.svg">]>', "entities"),
]


@pytest.mark.parametrize(("body", "prolog", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_refusals(read, body, prolog, cause):
    with pytest.raises(FormationError, match=f"logo.svg.*{cause}"):
        read(body, 12, prolog)


@settings(derandomize=True, max_examples=12, deadline=None)
@given(
    st.lists(st.sampled_from([*"MLCQAZHVmz", "0", "1", "7 3", "-4 9", "1e400"])), st.integers(1, 9)
)
def test_any_path_gives_distinct_points_or_a_clear_error(read, words, count):
    with suppress(FormationError):
        points = read(f'<path d="M1 2 L8 5 {" ".join(words)}"/>', count).points
        assert np.isfinite(points).all() and len(np.unique(points, axis=0)) == count
