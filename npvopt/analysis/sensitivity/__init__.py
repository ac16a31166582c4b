"""What a plan's value depends on."""

from npvopt.analysis.sensitivity.run import Sensitivity, sensitivity

__all__ = ["Sensitivity", "sensitivity"]
