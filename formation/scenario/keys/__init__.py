"""The tables of a scenario, with each key's type and default. docs/scenario.md explains them."""
