from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from formation.errors import FormationError
from formation.formats.points import read_points

CIRCLE = '<circle cx="50" cy="40" r="10"/>'


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("drawings") / "logo.svg"

    def read(body, count=12, prolog=""):
        root = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 100">'
        path.write_text(f"{prolog}{root}{body}</svg>")
        figure = read_points(path)
        return replace(figure.sample(count), notes=figure.notes)

    return read


@pytest.mark.parametrize(
    "body",
    [
        CIRCLE,
        '<g transform="translate(50 40) scale(2)"><circle r="5"/></g>',
        '<path d="M60 40 a10 10 0 1 1 -20 0 a10 10 0 1 1 20 0z"/>',
        '<defs><circle id="c" r="10"/></defs><use href="#c" x="50" y="40"/>',
        '<symbol id="c"><circle r="10"/></symbol><use href="#c" x="50" y="40"/>',
        '<rect width="100%" height="100%" fill="white"/>' + CIRCLE,
        '<path d="M0 0h24v24H0z" fill="none"/>' + CIRCLE,
        '<g style="display:none"><rect width="5" height="5"/></g>' + CIRCLE,
        '<clipPath id="k"><rect width="5" height="5"/></clipPath>' + CIRCLE,
        '<circle cx="50" cy="40" r="10" fill="url(#shade)"/>',
        '<circle cx="50" cy="40" r="10" fill="none" stroke="currentColor"/>',
    ],
)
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


USES = "".join(f'<g id="g{n + 1}">' + f'<use href="#g{n}"/>' * 9 + "</g>" for n in range(9))
REFUSED = [
    ("<text>Hi</text>", "", "Convert text to paths"),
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


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.lists(st.sampled_from([*"MLCQAZHVmz", "0", "1", "7 3", "-4 9", "1e400"])), st.integers(1, 9)
)
def test_any_path_gives_distinct_points_or_a_clear_error(read, words, count):
    with suppress(FormationError):
        points = read(f'<path d="M1 2 L8 5 {" ".join(words)}"/>', count).points
        assert np.isfinite(points).all() and len(np.unique(points, axis=0)) == count
