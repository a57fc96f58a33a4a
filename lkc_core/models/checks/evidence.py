"""What the checks of a model's assumptions look at."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from lkc_core.domains.base import Domain
from lkc_core.estimators.fit import Fit
from lkc_core.estimators.methods import Curves
from lkc_core.models.base import ModelFit
from lkc_core.models.checks.quadratic_forms import ResidualForms
from lkc_core.models.noise.independent import Independent
from lkc_core.models.sites import sample_sites


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """`labels` name the observations, and `permuted` says that permutation judges the map."""

    model: ModelFit
    domain: Domain
    curves: Curves
    lkcs: Fit
    labels: Sequence[str]
    two_sided: bool
    permuted: bool

    @property
    def errors(self) -> Independent | None:
        """None unless a design was fitted here."""
        return None if self.model.fitted is None else self.model.fitted.errors

    @cached_property
    def forms(self) -> ResidualForms:
        assert self.errors is not None
        units = sample_sites(self.model.noise.fields, self.model.mask)
        return ResidualForms(units, self.errors.white.basis)
