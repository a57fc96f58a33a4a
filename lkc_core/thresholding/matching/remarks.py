"""What the user is told of the matching."""

from dataclasses import dataclass, field


@dataclass(eq=False)
class Remarks:
    """Notes and warnings, gathered as the observations are put in order."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    account: list[str] = field(default_factory=list)  # of what was used as what
