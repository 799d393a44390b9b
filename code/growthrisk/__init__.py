"""Stochastic growth and risk: the package behind the book.

The public interface is ``__all__`` here and in ``growthrisk.plots``. Every other module is private.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from .additive.matrices import Decomposition, Matrices
from .additive.model import AdditiveFunctional
from .additive.moments import ImpulseResponse
from .additive.parts import Factors, Parts
from .ak.economy import AKEconomy
from .ak.exact import GlobalSolution
from .ak.expansion import Expansion
from .ak.parameters import HouseholdCapital, PreferenceShifter, Technology
from .ak.results import AKPaths, AKState, Coefficients, Elasticities, Functionals
from .ak.solution import AKSolution
from .data import Bootstrap, Components, VARFit, fit_var, read_series
from .errors import ModelError, NoSolutionError
from .gaussian import Band, Gaussian, LogNormal, Normal
from .likelihood import log_likelihood, recover_states
from .mistakes import Mistakes, mistake_probabilities
from .preferences import Preferences
from .valuation import ContinuationValue, continuation_value
from .welfare import welfare_cost

__all__ = [
    "AKEconomy",
    "AKPaths",
    "AKSolution",
    "AKState",
    "AdditiveFunctional",
    "Band",
    "Bootstrap",
    "Coefficients",
    "Components",
    "ContinuationValue",
    "Decomposition",
    "Elasticities",
    "Expansion",
    "Factors",
    "Functionals",
    "Gaussian",
    "GlobalSolution",
    "HouseholdCapital",
    "ImpulseResponse",
    "LogNormal",
    "Matrices",
    "Mistakes",
    "ModelError",
    "NoSolutionError",
    "Normal",
    "Parts",
    "PreferenceShifter",
    "Preferences",
    "Technology",
    "VARFit",
    "continuation_value",
    "fit_var",
    "log_likelihood",
    "mistake_probabilities",
    "read_series",
    "recover_states",
    "welfare_cost",
]

if TYPE_CHECKING:
    from . import plots as plots
else:

    def __getattr__(name: str) -> ModuleType:
        # matplotlib is slow to import, so gr.plots loads on first use.
        if name == "plots":
            return import_module(".plots", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
