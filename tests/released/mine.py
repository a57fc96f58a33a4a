"""A user's estimator, for the study that release 904cb20 stored."""

import lkc_core as lkc


def first_five(fields, domain):
    return lkc.fit_warping(fields[:5], domain)
