"""The README's scenario and code work as printed."""

import re

from support import ROOT

README = (ROOT / "README.md").read_text("utf-8")


def test_the_scenario_arrives_and_the_code_runs(tmp_path, monkeypatch):
    scenario, code = (
        re.search(f"```{kind}\n(.*?)```", README, re.S)[1] for kind in ("toml", "python")
    )
    (tmp_path / "heart.toml").write_text(scenario)
    monkeypatch.chdir(tmp_path)
    made = {}
    exec(code, made)
    assert made["run"].summary.status == "arrived"
    assert made["inputs"].shape == (24, 2)
