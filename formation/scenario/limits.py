"""Sizes beyond which a scenario is refused at once. All lie well above real use."""

ROBOTS = 100_000
GROUPS = 10_000
FORMATIONS = 1_000
OBSTACLES = 10_000
POLYGON_CORNERS = 1_000
EVENTS = 10_000
WAYPOINTS = 10_000
# A saved run lists a colour for each slot of a drawing at each size that the fleet has.
COLORS = 100 * ROBOTS
TEXT_LENGTH = 1_000
NAME_LENGTH = 200
HORIZON = 500
ROUNDS = 1_000_000
DELAY = 1_000
STEPS = 1_000_000
MODEL_SIZE = 100
# Squares of such numbers stay finite, and such coordinates still resolve a micrometre.
MAGNITUDE = 1e9
