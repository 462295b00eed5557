"""Packages that few users need, and so are installed only with an extra."""

import importlib
from typing import Any

from formation.errors import FormationError


def import_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    # mpi4py raises the second if it finds no MPI library.
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise FormationError(
            f"the {extra} transport needs a package that is missing ({cause}); "
            f"install it with: pip install 'formation-control[{extra}]'"
        ) from None
