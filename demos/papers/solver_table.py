"""Prints the reference table of docs/solvers.md, from a crowded control step of five.toml."""

from pathlib import Path

import formation
from formation.compare import Comparison, Trial
from mpc.solvers.catalogue import describe

FILE = Path(__file__).with_name("five.toml")
# With the slots taken in order, paths cross.
CROWDED = {"formations.0.assign": "in_order"}
BAD_RADIO = {"network.loss": 0.3, "network.delay": 2}
HALF_ASLEEP = {"network.activation": 0.5}
COLUMNS = (
    "name, source, form, assumes, coordinator, async, rounds, messages, kB, bad radio, half asleep"
)


def rounds(trial: Trial) -> str:
    if trial.status == "converged":
        return f"{trial.rounds:,}"
    return "diverges" if not trial.history.error[-1] < 10 else f"({trial.history.error[-1]:.0e})"


if __name__ == "__main__":
    clean, lossy, sleepy = (
        Comparison(formation.load_scenario(FILE, CROWDED | radio), rounds=2000, seconds=600.0)
        for radio in ({}, BAD_RADIO, HALF_ASLEEP)
    )
    print(f"Step {clean.step}: {clean.binding_rows} of {clean.shared_rows} shared rows bind.\n")
    print(f"| {COLUMNS.replace(',', ' |')} |\n{'|---' * 6}{'|--:' * 5}|")
    for method in describe():
        name, trial = method["name"], clean.run(method["name"])
        facts = [method[key] for key in ("source", "form", "assumptions")]
        flags = ["yes" if method[key] else "" for key in ("needs_coordinator", "asynchronous")]
        traffic = [f"{trial.history.messages[-1]:,.0f}", f"{trial.bytes / 1000:,.0f}"]
        on_radio = "" if method["form"] == "composite" else rounds(lossy.run(name))
        asleep = rounds(sleepy.run(name)) if method["asynchronous"] else ""
        cells = [f"`{name}`", *facts, *flags, rounds(trial), *traffic, on_radio, asleep]
        print("|", " | ".join(cells), "|", flush=True)
