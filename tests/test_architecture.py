"""The packages depend on each other in one direction only."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ("formation", "mpc", "dynamics", "viz")
ALLOWED = {
    "formation": PACKAGES,
    "mpc": ("mpc", "dynamics"),
    "dynamics": ("dynamics",),
    "viz": ("viz",),
    # Solvers know problems on graphs, and nothing of robots.
    "mpc/solvers": ("mpc.solvers", "mpc.network", "mpc.compiled", "mpc.threads", "mpc.buffers"),
}


def imports(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", ALLOWED)
def test_imports_follow_the_arrows(folder):
    files = list((ROOT / folder).rglob("*.py"))
    strays = [
        (file.name, name)
        for file in files
        for name in imports(file)
        if name.split(".")[0] in PACKAGES and not name.startswith(ALLOWED[folder])
    ]
    assert files
    assert not strays


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_nothing_heavy_and_has_every_name_it_lists(package):
    code = (
        f"import sys, {package} as p;"
        "assert not {'numba', 'matplotlib', 'scipy', 'osqp'} & set(sys.modules);"
        "assert p.__all__ and all(hasattr(p, name) for name in p.__all__)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)
