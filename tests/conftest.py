import os
from collections import defaultdict

# Test processes run side by side, and would only slow each other with threads of their own.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="run the slow tests too")


def pytest_collection_modifyitems(config, items):
    """Of a test marked ``slow(keep=n)``, only n evenly spread cases run without ``--all``."""
    cases, left_out = defaultdict(list), []
    for item in items:
        if not config.getoption("--all") and item.get_closest_marker("slow"):
            cases[item.path, item.originalname].append(item)
    for own in cases.values():
        keep = own[0].get_closest_marker("slow").kwargs.get("keep", 0)
        kept = {round(index * (len(own) - 1) / max(keep - 1, 1)) for index in range(keep)}
        left_out += [item for index, item in enumerate(own) if index not in kept]
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]
