"""How one robot moves: built-in models, and your own from matrices or a function."""

from dynamics.arguments import ModelError
from dynamics.linear import LinearModel
from dynamics.model import Model
from dynamics.nonlinear import NonlinearModel
from dynamics.registry import register

__all__ = ["LinearModel", "Model", "ModelError", "NonlinearModel", "register"]
