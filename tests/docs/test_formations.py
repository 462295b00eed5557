"""The loops of docs/formations.md, run as they are printed."""

import re

import numpy as np
from support import ROOT


def test_the_ring_keeps_round_its_target_and_the_arrow_behind_its_leader():
    made = {}
    page = (ROOT / "docs/formations.md").read_text("utf-8")
    for code in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(code, made)
    np.testing.assert_allclose(np.linalg.norm(made["states"][:, :2] - [5, 0], axis=1), 1, atol=0.05)

    # 2 s at 0.5 m/s², and 8 s at the 1 m/s that this gives.
    moved = made["followed"] - made["controller"].start_states
    np.testing.assert_allclose(moved, np.tile([9, 0, 1, 0], (5, 1)), atol=0.05)
