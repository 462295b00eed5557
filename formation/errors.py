"""The one exception that bad input raises."""


class FormationError(ValueError):
    """Input that cannot be used. The message names the place, the value and the remedy."""
