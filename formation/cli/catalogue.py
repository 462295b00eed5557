"""`formation solvers`."""

import json

from formation.cli.options import AsJson, Plugins, load_plugins
from formation.cli.terminal import say, say_table


def solvers(as_json: AsJson = False, plugins: Plugins = None) -> None:
    """List the methods that --solver takes."""
    from mpc.solvers.catalogue import describe

    load_plugins(plugins)
    methods = describe()
    if as_json:
        say(json.dumps(methods, indent=2))
        return
    flags = ("needs_coordinator", "asynchronous")
    rows = [
        (method["name"], *("yes" if method[flag] else "no" for flag in flags), method["source"])
        for method in methods
    ]
    say_table([("name", "coordinator", "asynchronous", "source"), *rows])
