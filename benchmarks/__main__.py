"""Runs the benchmarks, and writes their tables and plot under out/benchmarks/."""

import argparse
import importlib
import os
import subprocess
import sys
import time
import traceback

from benchmarks.report import OUT, Section, Target, machine, verdicts

PARTS = {
    "published": "The published benchmark",
    "robustness": "Obstacles and noise",
    "mixed": "Mixed scenarios",
    "peers": "Beside the peers",
    "accuracy": "Time to equal accuracy",
    "scaling": "Scaling",
    "robots": "Nonlinear robots",
    "traffic": "Traffic",
    "moving": "Moving obstacles",
    "detail": "Detailed obstacles",
    "formations": "Formations on the move",
    "shows": "A drone show",
    "reshaping": "A large change of shape",
    "startup": "Start-up",
    "assignment": "Assignment",
    "rendering": "Rendering",
    "network": "Networks",
}
# These are programs of their own, which print their tables. Each has its arguments for --quick.
SCRIPTS = {
    "assignment": ["--robots", "600"],
    "rendering": ["--robots", "5", "--seconds", "1"],
    "network": None,
}


def _measure(part: str, quick: bool) -> Section:
    if part not in SCRIPTS:
        return importlib.import_module(f"benchmarks.{part}").measure(quick)
    if quick and SCRIPTS[part] is None:
        return Section(["It has no quick form."], [])
    command = [sys.executable, "-m", f"benchmarks.{part}", *(SCRIPTS[part] if quick else [])]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout
    return Section([printed.strip()], [])


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--quick", action="store_true", help="small cases, to see that it works")
    options = parser.parse_args()
    for part in set(options.parts) - set(PARTS):
        parser.error(f"there is no part {part!r}; choose from {', '.join(PARTS)}")
    # Idle BLAS threads spin, which would take a core from whatever is being timed.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    OUT.mkdir(parents=True, exist_ok=True)
    path = OUT / f"{'-'.join(options.parts) or 'all'}{'-quick' * options.quick}.md"
    page: list[str] = []

    def add(*blocks: str) -> None:
        page.extend(blocks)
        print(*blocks, sep="\n\n", end="\n\n", flush=True)
        path.write_text("\n\n".join(page) + "\n", encoding="utf-8")

    add("# Benchmarks" + " (quick: not the real sizes)" * options.quick, machine())
    targets: list[Target] = []
    broken = False
    for part in options.parts or PARTS:
        add(f"## {PARTS[part]}")
        started = time.perf_counter()
        try:
            section = _measure(part, options.quick)
        except Exception as error:
            # The other parts are still worth their minutes.
            traceback.print_exc()
            section, broken = Section([f"FAILED: {error}"], []), True
        targets += section.targets
        took = f"`python -m benchmarks {part}` took {time.perf_counter() - started:.0f} s."
        add(*section.blocks, took)
    if targets:
        add("## Targets", verdicts(targets))
    print(f"Written to {path}")
    return int(broken)


if __name__ == "__main__":
    sys.exit(main())
