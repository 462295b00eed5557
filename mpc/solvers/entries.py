"""The built-in methods: where each comes from, and what it assumes."""

from dataclasses import dataclass
from typing import Any

# A control step in the coupled or the consensus form gives every robot the whole fleet's rows.
MOST_ROBOTS = {"network": 200, "composite": 200, "coupled": 20, "consensus": 12}
# Methods that take a form other than their own without a reformulation, and that form.
TAKEN_AS_THEY_ARE = {("dual-decomposition", "coupled")}


@dataclass(frozen=True)
class Entry:
    """What is known of a method without loading it. ``exact`` is false where the method is slow
    or biased by nature."""

    name: str
    method: Any
    source: str
    form: str
    assumptions: str
    needs_coordinator: bool = False
    asynchronous: bool = False
    exact: bool = True


_PAPERS = {
    "TriPD": "Latafat, Freris and Patrinos, ",
    "PADPD": "Alaviani and Kelkar, ",
    "Wei": "Wei, ",
    "Hou": "Hou, ",
    "survey": "Yang et al., ",
    "-": "",
}

# name | class under methods/ | paper | place | form | assumptions | traits
_TABLE = """
tripd | tripd:TriPD | TriPD | Alg. 3 with matrix steps | network | convex |
tripd-async | tripd:AsyncTriPD | TriPD | Alg. 3 with matrix steps, random waking | network | convex | async
tripd-osqp | tripd:TriPD | TriPD | Alg. 3, each robot's step an OSQP solve | network | convex |
tripd-scalar | tripd:ScalarTriPD | TriPD | Alg. 3 | network | convex | async
tripd-central | composite:CentralTriPD | TriPD | Alg. 1 | composite | convex | coordinator
tripd-block | composite:BlockTriPD | TriPD | Alg. 2 | composite | convex | coordinator
vu-condat | composite:VuCondat | TriPD | section II-A | composite | convex | coordinator
dual-decomposition | dual_decomposition:DualDecomposition | TriPD | section VI | network | strongly convex, or bounded | inexact
centralized | centralized:Centralized | - | one OSQP problem | composite | convex | coordinator
padpd | padpd:PADPD | PADPD | Alg. 1 to 4 | coupled | convex | coordinator
padpd-distributed | padpd:DistributedPADPD | PADPD | Alg. 5 | consensus | convex |
multi-splitting | multi_splitting:MultiSplitting | Wei | Alg. 1 | consensus | convex | coordinator
dgd | multi_splitting:DGD | Wei | baseline | consensus | convex | inexact
extra | multi_splitting:EXTRA | Wei | baseline | consensus | convex |
proximal-parallel-admm | dual_averaging:ProximalParallelADMM | Hou | Alg. 1 | coupled | convex | coordinator
dual-averaging | dual_averaging:DualAveraging | Hou | Alg. 2 | coupled | convex | coordinator
dual-averaging-swapped | dual_averaging:SwappedDualAveraging | Hou | Alg. 3 | coupled | convex | coordinator
dual-consensus-laplacian | dual_consensus:LaplacianDualConsensus | Hou | Alg. 4 | coupled | convex |
dual-consensus-incidence | dual_consensus:IncidenceDualConsensus | Hou | Alg. 5 | coupled | convex |
dual-consensus-splitting | dual_consensus:SplittingDualConsensus | Hou | Alg. 6 | coupled | convex |
dual-consensus-one-round | dual_consensus:OneRoundDualConsensus | Hou | Alg. 7 | coupled | convex |
dual-consensus-async | dual_consensus:AsyncDualConsensus | Hou | Alg. 8 | coupled | convex; bounded delay | async
admm | two_block:ADMM | survey | section III | network | convex |
admm-symmetric | two_block:SymmetricADMM | survey | IV-A1 | network | convex |
admm-fast | two_block:FastADMM | survey | IV-A2 | network | convex (with restarts) | coordinator
admm-generalized | two_block:GeneralizedADMM | survey | IV-A3 | network | convex |
admm-linearized | two_block:LinearizedADMM | survey | IV-A4 | network | convex |
admm-stochastic | two_block:StochasticADMM | survey | IV-A5 | network | convex; unbiased noise | inexact
admm-gauss-seidel | multi_block:GaussSeidelADMM | survey | IV-B1, IV-C2 | coupled | strongly convex | coordinator
admm-semi-proximal | multi_block:SemiProximalADMM | survey | IV-B2 | coupled | strongly convex | coordinator
admm-proximal-jacobian | multi_block:ProximalJacobianADMM | survey | IV-B3 | coupled | convex | coordinator
admm-back-substitution | multi_block:BackSubstitutionADMM | survey | IV-B4 | coupled | convex | coordinator
admm-jacobian-corrected | multi_block:CorrectedJacobianADMM | survey | IV-B5 | coupled | convex | coordinator
adal | multi_block:ADAL | survey | IV-B6 | coupled | convex | coordinator
admm-blockwise | multi_block:BlockwiseADMM | survey | IV-B7 | coupled | convex | coordinator
admm-blockwise-symmetric | multi_block:SymmetricBlockwiseADMM | survey | IV-B8 | coupled | convex | coordinator
admm-blockwise-back-substitution | multi_block:BlockwiseBackSubstitutionADMM | survey | IV-B9 | coupled | convex | coordinator
admm-parallel | sharing:ParallelADMM | survey | IV-B10 | coupled | convex | coordinator
admm-tracking | sharing:TrackingADMM | survey | IV-B11 | coupled | convex |
admm-dual-consensus | sharing:DualConsensusADMM | survey | IV-B12 | coupled | convex |
admm-dual-consensus-inexact | sharing:InexactDualConsensusADMM | survey | IV-B13 | coupled | convex |
admm-discounted | multi_block:DiscountedADMM | survey | IV-B14 | coupled | convex | coordinator inexact
admm-majorized | joint_cost:MajorizedADMM | survey | IV-C1 | coupled | convex; joint cost | coordinator
admm-flexible | joint_cost:FlexibleADMM | survey | IV-C3 | coupled | strongly convex | coordinator async
admm-bregman | joint_cost:BregmanADMM | survey | IV-C4 | coupled | strongly convex | coordinator
admm-proximal-linearized | joint_cost:ProximalLinearizedADMM | survey | IV-C5 | coupled | convex; joint cost | coordinator
consensus-sequential | consensus:SequentialConsensus | survey | IV-D1 | consensus | convex |
consensus-admm | consensus:ConsensusADMM | survey | IV-D2 | consensus | convex |
consensus-inexact | consensus:InexactConsensus | survey | IV-D3 | consensus | convex |
consensus-flexible | consensus_star:FlexibleConsensus | survey | IV-D4 | consensus | convex | coordinator async
consensus-flexible-linearized | consensus_star:LinearizedFlexibleConsensus | survey | IV-D5 | consensus | convex | coordinator async
consensus-edge | consensus:EdgeConsensus | survey | IV-D6 | consensus | convex | async
consensus-async | consensus_star:AsyncConsensus | survey | IV-D7 | consensus | convex; bounded delay | coordinator async
admm-two-level | two_level:TwoLevelADMM | survey | IV-E1 | network | shared rows may be nonconvex | coordinator
"""  # noqa: E501


def _entry(line: str) -> Entry:
    name, method, paper, place, form, assumptions, traits = map(str.strip, line.split("|"))
    flags = ("coordinator" in traits, "async" in traits, "inexact" not in traits)
    return Entry(name, method, _PAPERS[paper] + place, form, assumptions, *flags)


BUILT_IN = tuple(map(_entry, _TABLE.strip().splitlines()))

METHODS_PACKAGE = "mpc.solvers.methods."
KNOWN = {known.name: known for known in BUILT_IN}


def name_of(method: type) -> str:
    """The name under which a method's class is listed, or else the class's own."""
    place = f"{method.__module__.removeprefix(METHODS_PACKAGE)}:{method.__name__}"
    listed = (known.name for known in KNOWN.values() if known.method in (method, place))
    return next(listed, method.__name__)
