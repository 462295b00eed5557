"""Who flies where, and when: formations in turn, events, and shapes on the move."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from formation.mission.core import Mission

__all__ = ["Mission"]


def __getattr__(name: str) -> Any:
    """Assigning slots needs no compiled code, so importing this package loads none."""
    if name not in __all__:
        raise AttributeError(name)
    from formation.mission.core import Mission

    return Mission
