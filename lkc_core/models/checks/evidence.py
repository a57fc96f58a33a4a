"""What the checks of a model's assumptions look at."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from lkc_core.domains.base import Domain
from lkc_core.estimators.fit import Fit
from lkc_core.estimators.methods import Curves
from lkc_core.estimators.noise import Noise
from lkc_core.models.checks.quadratic_forms import ResidualForms
from lkc_core.models.noise.independent import Independent
from lkc_core.models.sites import sample


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """`labels` name the observations, and `permuted` says that permutation judges the map.

    `structure` is None unless a design was fitted here. `groups` has the name of each raw
    observation's, and `allows` says whether an option is open to the user, as a remedy must be.
    """

    noise: Noise
    structure: Independent | None
    standardised: bool
    domain: Domain
    curves: Curves
    lkcs: Fit
    labels: Sequence[str]
    two_sided: bool
    groups: Sequence[str]
    permuted: bool
    allows: Callable[..., bool]

    @cached_property
    def forms(self) -> ResidualForms:
        assert self.structure is not None
        return ResidualForms(sample(self.noise.values), self.structure.white.basis)
