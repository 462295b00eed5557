"""No files import each other in a circle. `make lint` holds the layers, set in pyproject.toml."""

import ast
import subprocess
import sys

import grimp
import networkx as nx
import pytest
from support import ROOT

PACKAGES = ("formation", "mpc", "dynamics", "viz")


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions count, and so do those for type checking."""
    imports = grimp.build_graph(*PACKAGES, cache_dir=None)
    graph = nx.DiGraph(
        {one: imports.find_modules_directly_imported_by(one) for one in imports.modules}
    )
    assert len(graph) > 200
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []


def test_no_kernel_of_the_control_step_counts_an_index_from_the_end():
    """They are compiled without numba's test for that; see mpc/kernels/indexing.py."""
    indices = [
        (f"{path.name}:{node.lineno}", index)
        for path in (ROOT / "mpc").rglob("*.py")
        for function in ast.parse(path.read_text(encoding="utf-8")).body
        if {"kernel", "inline"} & set(map(ast.unparse, getattr(function, "decorator_list", [])))
        for node in ast.walk(function)
        if isinstance(node, ast.Subscript)
        for index in getattr(node.slice, "elts", [node.slice])
    ]
    assert len(indices) > 500
    assert [place for place, index in indices if isinstance(index, ast.UnaryOp)] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_nothing_heavy_and_has_every_name_it_lists(package):
    code = (
        f"import sys, {package} as p;"
        "assert not {'numba', 'matplotlib', 'scipy', 'osqp'} & set(sys.modules);"
        "assert p.__all__ and all(hasattr(p, name) for name in p.__all__)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
