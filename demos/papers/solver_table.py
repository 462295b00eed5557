"""Prints the reference table of docs/solvers.md, from the first control step of five.toml."""

from pathlib import Path

import formation
from formation.compare import Comparison, Trial
from mpc.solvers.catalogue import describe

FILE = Path(__file__).with_name("five.toml")
BAD_RADIO = {"network.loss": 0.3, "network.delay": 2}
CROWDED = {"formations.0.assign": "in_order"}
COLUMNS = (
    "name, source, form, assumes, coordinator, async, rounds, messages, kB, bad radio, crowded"
)


def rounds(trial: Trial) -> str:
    if trial.status == "converged":
        return f"{trial.rounds:,}"
    return "diverges" if not trial.history.error[-1] < 10 else f"({trial.history.error[-1]:.0e})"


if __name__ == "__main__":
    limits = {"rounds": 3000, "seconds": 600.0}
    crowded = Comparison(formation.load_scenario(FILE, CROWDED), 1e-6, rounds=300, seconds=600.0)
    clean = Comparison(formation.load_scenario(FILE), **limits)
    lossy = Comparison(formation.load_scenario(FILE, BAD_RADIO), **limits)
    print(f"| {COLUMNS.replace(',', ' |')} |\n{'|---' * 6}{'|--:' * 5}|")
    for method in describe():
        name, trial = method["name"], clean.run(method["name"])
        facts = [method[key] for key in ("source", "form", "assumptions")]
        flags = ["yes" if method[key] else "" for key in ("needs_coordinator", "asynchronous")]
        traffic = [f"{trial.history.messages[-1]:,.0f}", f"{trial.bytes / 1000:,.0f}"]
        on_radio = "" if method["form"] == "composite" else rounds(lossy.run(name))
        crowd = f"{crowded.run(name).history.error[-1]:.0e}"
        cells = [f"`{name}`", *facts, *flags, rounds(trial), *traffic, on_radio, crowd]
        print("|", " | ".join(cells), "|")
