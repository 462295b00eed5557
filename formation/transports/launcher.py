"""Loads the MPI library that fits the launcher, or says why they differ."""

import ctypes
import os
import sys
from contextlib import suppress
from typing import Any

from formation.errors import FormationError
from formation.extras import import_extra

_OPEN_MPI_SIZE = "OMPI_COMM_WORLD_SIZE"
# What launchers tell their processes: Open MPI's, those of MPICH's family, and Slurm's.
_SIZES = (_OPEN_MPI_SIZE, "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
# The same from Open MPI 3 on.
_OPEN_MPI_LIBRARY = "libmpi.40.dylib" if sys.platform == "darwin" else "libmpi.so.40"


def _mismatch(what: str, mpi: Any) -> FormationError:
    return FormationError(
        f"{what}, but mpi4py has loaded {mpi.get_vendor()[0]}. To use a cluster's own MPI, load "
        "its module, `pip uninstall mpich`, and if need be set MPI4PY_LIBMPI to its libmpi. "
        f"On one machine, start with the mpiexec in {os.path.dirname(sys.executable)}."
    )


def _load_for_open_mpi() -> None:
    """MPICH, which the extra brings, would be found first, and abort as it starts."""
    if "MPI4PY_LIBMPI" not in os.environ:
        with suppress(OSError):
            ctypes.CDLL(_OPEN_MPI_LIBRARY, ctypes.RTLD_GLOBAL)
            os.environ["MPI4PY_LIBMPI"] = _OPEN_MPI_LIBRARY
    settings = import_extra("mpi4py", "mpi").rc
    settings.initialize, settings.finalize = False, True
    import_extra("mpi4py.MPI", "mpi")


def world() -> Any:
    """All the ranks that were started."""
    by_open_mpi = _OPEN_MPI_SIZE in os.environ
    if by_open_mpi and "mpi4py.MPI" not in sys.modules:
        _load_for_open_mpi()
    mpi = import_extra("mpi4py.MPI", "mpi")
    if not mpi.Is_initialized():
        if by_open_mpi and mpi.get_vendor()[0] == "MPICH":
            raise _mismatch("the launcher is Open MPI's", mpi)
        mpi.Init_thread()
    started = next((os.environ[name] for name in _SIZES if name in os.environ), "1")
    if mpi.COMM_WORLD.size == 1 and started != "1":
        raise _mismatch(f"{started} processes were started and cannot find each other", mpi)
    return mpi.COMM_WORLD
