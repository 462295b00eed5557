"""One process for each robot, over Zenoh. docs/distributed.md describes what travels."""
