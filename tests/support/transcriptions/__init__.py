"""Every method's equations, written out with dense matrices on small quadratic problems."""

from support.transcriptions import (
    admm_consensus,
    admm_many_blocks,
    admm_two_blocks,
    hou,
    primal_dual,
)
from support.transcriptions.problems import CASES

__all__ = ["CASES", "admm_consensus", "admm_many_blocks", "admm_two_blocks", "hou", "primal_dual"]
