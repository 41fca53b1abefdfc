"""An import path that release 0.1 promised."""

from nmi_models.scores import ClassScore, Score

__all__ = ["ClassScore", "Score"]
