"""Layouts of equal size, scored together."""

import numpy as np

from ..accuracy.truth import mean_over_observed
from ..core.arrays import Bools, Floats, Ints
from ..core.lazy import lazy
from ..estimation.error_model import LayoutErrors
from .problem import Problem


class Batch:
    """Layouts of one size, as the scorer of an `Objective` gets them. All objectives share its factorisations.

    Its methods return mean squared errors with a leading axis of layouts. They give infinity for a layout that the
    interpolator cannot solve, such as stations on one line for a spline.

    Parameters
    ----------
    problem
        What the layouts are scored on.
    layouts
        Layouts x stations, as indices into `problem.sites`.
    """

    def __init__(self, problem: Problem, layouts: Ints) -> None:
        self.problem = problem
        self.typed_layouts = layouts
        """Layouts x stations, each a site with its type, as guides and `problem.sites.price_of` take them."""
        self.layouts = problem.sites.site_of(layouts)
        """Layouts x stations, as indices into `problem.sites`."""

    @property
    def types(self) -> Ints:
        """Layouts x stations, as positions in the study's file of types; 0 without one."""
        return self.problem.sites.type_of(self.typed_layouts)

    @lazy
    def _errors(self) -> LayoutErrors:
        return self.problem._errors.of(self.typed_layouts)

    def leave_one_out_error(self) -> Floats:
        """The error at each station when it is estimated from the others."""
        return self._errors.leave_one_out()

    def error_at(self, sites: Ints) -> Floats:
        """The error at a few sites.

        Parameters
        ----------
        sites
            Indices into `problem.sites`.

        Returns
        -------
        numpy.ndarray
            Layouts x sites.
        """
        errors = self._errors.at_sites(sites)
        solved = np.isfinite(errors).all(axis=1)
        return np.where(
            solved, mean_over_observed(np.nan_to_num(errors, posinf=0), self.problem.history, sites), np.inf
        )

    def weights_at(self, sites: Ints) -> Floats:
        """Each station's weight in the estimate at some sites. With several variables it is the mean of their weights.

        Parameters
        ----------
        sites
            Indices into `problem.sites`.

        Returns
        -------
        numpy.ndarray
            Layouts x stations x sites.
        """
        return self._errors.weights_at(sites)

    def cell_errors(self) -> Floats:
        """The error at each of `problem.targets`."""
        return self._errors.at_sites(self.problem.targets)

    def map_error(self) -> Floats:
        """The error over the whole map."""
        return self._errors.over_map()

    def map_error_after(self, lost: Bools) -> Floats:
        """The error over the whole map after each of some outages.

        Where too few stations remain for the interpolator, the map shows the long-run mean.

        Parameters
        ----------
        lost
            Which stations are lost, as layouts x outages x stations.

        Returns
        -------
        numpy.ndarray
            Layouts x outages.
        """
        errors = self._errors.after_loss(lost)
        return np.where(np.isnan(errors), self.problem.blank_error, errors)

    def kriging_variance(self) -> Floats:
        """The mean kriging variance over the map; of ordinary kriging if the interpolator is no kriging."""
        return Batch(self.problem._variances, self.typed_layouts).map_error()
