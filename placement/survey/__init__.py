"""Choosing sites without a history: from the readings so far, or from an overview."""

from .adaptive import AdaptiveSurvey
from .calibration import GREY_SCALE, Exposure
from .references import Samples, q_method, uniform_sampling, wavelet_approximation
from .reflectivity import ReflectivityLibrary
from .strata import Strata
from .sunlight import LightSurvey, survey_light

__all__ = [
    "GREY_SCALE",
    "AdaptiveSurvey",
    "Exposure",
    "LightSurvey",
    "ReflectivityLibrary",
    "Samples",
    "Strata",
    "q_method",
    "survey_light",
    "uniform_sampling",
    "wavelet_approximation",
]
