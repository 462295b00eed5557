"""One process for each robot, over Zenoh. docs/real-robots.md describes what travels."""
