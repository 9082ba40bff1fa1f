"""How much better one weight is than another, from a few trials of each."""

import numpy as np
import scipy.stats

from weightedvmc.studies.summary import mean_and_median
from weightedvmc.support.arrays import Array

Trials = tuple[Array, Array]  # their values and error bars


def ratio_of_means(above: Trials, below: Trials) -> tuple[float, float, float]:
    """The ratio and its 95% interval: Welch's, for the difference of the logs of the means."""
    means, shares, freedoms = np.zeros((3, 2))
    for index, (values, errors) in enumerate((above, below)):
        summary = mean_and_median(values, errors)
        means[index], shares[index] = summary["mean"], summary["mean_error"]
        freedoms[index] = len(values) - 1
    shares = (shares / means) ** 2
    freedom = shares.sum() ** 2 / (shares**2 / freedoms).sum()
    factor = np.exp(scipy.stats.t.ppf(0.975, freedom) * np.sqrt(shares.sum()))
    ratio = means[0] / means[1]
    return ratio, ratio / factor, ratio * factor
