"""Figures that recur in the book. They draw results on matplotlib axes and compute nothing."""

from .parts import decomposition, fan
from .series import trend_and_cycle
from .sliders import Slider, slider
from .style import COLORS, STYLE

__all__ = ["COLORS", "STYLE", "Slider", "decomposition", "fan", "slider", "trend_and_cycle"]
