"""What the user wants: a validated scenario, with its robots and formations worked out."""

from formation.scenario.core import Scenario
from formation.scenario.keys.world import Obstacle
from formation.scenario.loading import load_scenario, parse_overrides
from formation.scenario.roster import Group, Roster
from formation.scenario.schema import json_schema
from formation.scenario.stage import Stage

__all__ = [
    "Group",
    "Obstacle",
    "Roster",
    "Scenario",
    "Stage",
    "json_schema",
    "load_scenario",
    "parse_overrides",
]
