"""From a file of time series to a fitted additive functional."""

from .fit import fit_var
from .reader import read_series
from .results import Bootstrap, Components, VARFit

__all__ = ["Bootstrap", "Components", "VARFit", "fit_var", "read_series"]
