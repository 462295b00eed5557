"""No files import each other in a circle. `make lint` holds the layers, set in pyproject.toml."""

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


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_nothing_heavy_and_has_every_name_it_lists(package):
    code = (
        f"import sys, {package} as p;"
        "assert not {'numba', 'matplotlib', 'scipy', 'osqp'} & set(sys.modules);"
        "assert p.__all__ and all(hasattr(p, name) for name in p.__all__)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
