"""An import path that release 0.1 promised."""

from nmi_models.runtime.offline import evaluate, predict

__all__ = ["evaluate", "predict"]
