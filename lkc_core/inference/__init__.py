"""From observations to a thresholded statistic map."""
