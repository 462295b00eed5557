"""Who flies where, and when: formations in turn, events, and travel along a path."""

from formation.mission.core import Mission

__all__ = ["Mission"]
