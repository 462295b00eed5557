from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from formation.errors import FormationError
from formation.formats.points import read_points

POINTS = [[0.5, -1.25, 2], [1200.5, 3, 4.75]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "points.csv"

    def read(content, encoding="utf-8"):
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return read_points(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "0.5 -1.25 2\n  1200.5   3\t4.75",
        "5e-1, -1.25, 2,\n\n,,,\n1200.5, +3, 4.75,",
        "0,5 -1,25 2\n1200,5 3 4,75",
        "sep=;\nShow 2024\n\nX;Y;Z\n0,5;−1,25;2\n1.200,5;3;4,75",
        'x,y,z\n"0,5","-1,25",2\n"1200,5",3,"4,75"',
        'x,y,z\n0.5,-1.25,2\n"1,200.5",3,4.75',
        "z\tnote\ty\tx\n2\ta b\t-1.25\t0.5\n4.75\t\t3\t1200.5",
        "# z y x\n2 -1.25 0.5\n# 9 9 9\n4.75 3 1200.5",
        "X (cm),Y [mm],z_m\n50,-1250,2\n120050,3000,4.75",
        "x [cm] y [cm] z [cm]\n50 -125 200\n120050 300 475",
        "x,y,z\ncm,cm,cm\n50,-125,200\n120050,300,475",
        ",x,y,z,x velocity\n0,0.5,-1.25,2,9\n1,1200.5,3,4.75,9",
        "North,East,Up\n-1.25,0.5,2\n3,1200.5,4.75",
        "# columns: z y x\n2 -1.25 0.5\n4.75 3 1200.5",
        "# made by plotting y against x\n0.5 -1.25 2\n1200.5 3 4.75",
        "2\nA pair\n0.5 -1.25 2\n1200.5 3 4.75",
        "0.5 -1.25 2 0 0 1\n1200.5 3 4.75 0.6 -0.8 0",
        ";0,5;-1,25;2\n;1200,5;3;4,75",
    ],
)
def test_the_same_points_however_they_are_written(read, content):
    found = read(content)
    assert found.points.tolist() == POINTS
    assert found.names is None and found.colors is None


@pytest.mark.parametrize("header", ["", "Name,x_m,y_m,z_m,Red,Green,Blue\n"])
@pytest.mark.parametrize("names", [["Zoë", "Drone 2"], ["7", "9"]])
def test_skybrush_static_formation(read, header, names):
    rows = f"{names[0]},0.5,-1.25,2,255,0,10\n{names[1]},1200.5,3,4.75,0,128,0"
    found = read(header + rows, "cp1252")
    assert (found.points.tolist(), found.names) == (POINTS, names)
    assert found.colors.dtype == np.uint8
    assert found.colors.tolist() == [[255, 0, 10], [0, 128, 0]]


def test_numbered_names_and_hexadecimal_colours(read):
    assert read("1,5,6,7\n2,8,9,10").names == ["1", "2"]
    found = read("name,x,y,colour\n#1,5,6,#ff0010\n#2,7,8,008000")
    assert (found.names, found.colors.tolist()) == (["#1", "#2"], [[255, 0, 16], [0, 128, 0]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x,y\n1,2\n3,oops", "line 3: y is 'oops'"),
        ("x,y\n1,2\nnan,4", "line 3: x is 'nan'"),
        ("x,y\n1,2\n#DIV/0!,4", "line 3: x is '#DIV/0!'"),
        ("#N/A,2\n3,4\n5,6", "line 1"),
        ("1,2,oops\n3,4,5\n6,7,8", "line 1"),
        ("x,y\n1,2\n1e999,4", "line 3.*too large"),
        ("1,2,3\n4,5\n6,7,8", "line 2 has 2 values"),
        ("x,y\n1,5,2,5", "line 2 has 4 values"),
        ("1,5,2,5\n3,5,4,5", "line 1: cannot tell"),
        ("1,5,2,5,0,25", "line 1.*decimal commas"),
        ("0.5 1 2 80 255 0 0", "line 1: cannot tell"),
        ("x\ty\n1,234\t2", "line 2: '1,234' may have"),
        ("x;y\n1,5;2\n1.234;3", "line 2.*comma.*line 3.*point"),
        ("lat,lon\n48.1,11.5", "line 1: cannot tell"),
        ("x [deg],y [deg]\n48.1,11.5", "unit 'deg'"),
        ("x [cm],y\n1,2", "only some"),
        ("x,y,X\n1,2,3", "two columns"),
        ("Time [msec],x [m],y [m],z [m]\n0,1,2,3", "trajectory"),
        ("name,x,y\na,1,2\na,3,4", "line 3.*line 2"),
        ("name,x,y\na,1,2\nb,1,3\nTotal,2,5", "line 4 is a total"),
        ("name,x,y\nСокол,1,2".encode("cp1251"), "line 2.*UTF-8"),
        ("a,1,2,3,0,0,256", "line 1.*not a colour"),
        ("x,y\n", "no points"),
        ("", "no points"),
        (b"PK\x03\x04", "a zip archive.*Unpack it"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_line(read, content, cause):
    with pytest.raises(FormationError, match=f"points.csv.*{cause}"):
        read(content)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.data())
def test_any_way_of_saving_gives_the_right_points(read, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    axes = pick(2, 3)
    point = st.lists(st.integers(-(10**7), 10**7), min_size=axes, max_size=axes)
    points = np.array(data.draw(st.lists(point, min_size=1, max_size=6))) / 100
    separator, mark = pick(",.", ";.", ";,", "\t.", "\t,", " .")
    header = pick(None, "{}", "{} [m]", "{}_m", "Pos_{}")
    order = data.draw(st.permutations(range(axes))) if header else range(axes)
    rows = [[f"{point[axis]:.2f}".replace(".", mark) for axis in order] for point in points]
    if header:
        rows.insert(0, [header.format(pick("xyz", "XYZ")[axis]) for axis in order])
    quote, trailing = pick("", '"'), pick("", separator)
    lines = [separator.join(quote + cell + quote for cell in row) + trailing for row in rows]
    lines.insert(pick(0, 1, len(lines)), pick("", separator * 2, "# remark"))
    content = pick("\n", "\r\n", "\r").join([pick("", "Fête", "Shapes for the show"), *lines])
    found = read(content, pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))
    assert found.points.tolist() == points.tolist()


@settings(derandomize=True, max_examples=400, deadline=None)
@given(
    st.binary(max_size=40)
    | st.lists(st.sampled_from([*'xyz12,,;.\t\n\n "#-', "name", "1,2\n", "x,y\n"])).map("".join)
)
def test_any_content_gives_finite_points_or_a_clear_error(read, content):
    with suppress(FormationError):
        points = read(content).points
        assert len(points) and points.shape[1] in (2, 3) and np.isfinite(points).all()
