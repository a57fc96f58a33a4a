"""The table of claims. A verdict follows from the rule in its row, so a rerun can change it."""

from lkc_core.estimators.regression.covariances import SPAN
from lkc_core.storage import markdown
from lkc_core.study.analysis.results import Results
from lkc_core.study.report.claims import speed
from lkc_core.study.report.claims.promises import promised
from lkc_core.study.report.claims.simulation import as_in_paper, of_the_simulation
from lkc_core.study.report.claims.verdicts import Claim

_UNSMOOTHED = "At this span the smoother interpolates, so SD and SC use unsmoothed variances."


def claims_table(results: Results) -> str:
    """Claims whose cells the study lacks are left out."""
    if not (claims := _simulated(results) + _untested(results)):
        return "No scenario of this study has the paper's settings."
    table = markdown.table(["Claim (and its rule)", "Paper", "Here", "Verdict"], claims)
    return f"{table}\n\n{_UNSMOOTHED}" if results.settings["span"] <= SPAN else table


def simulated_rows(results: Results) -> str:
    """For a table that spans several studies, like the next."""
    return markdown.rows(_simulated(results))


def untested_rows(results: Results) -> str:
    return markdown.rows(_untested(results))


def _simulated(results: Results) -> list[Claim]:
    claims = list(of_the_simulation(results.cells, results.limits))
    if results.timings is not None:
        rounds = results.timings.rounds
        rounds = rounds[rounds["variant"].map(as_in_paper).astype(bool)]
        first = rounds.groupby("domain")["panel"].transform("first")
        claims += speed.of_the_simulation(rounds[rounds["panel"] == first])
    return claims


def _untested(results: Results) -> list[Claim]:
    claims = list(promised(results.cells))
    return claims + list(speed.of_the_method(results.timings.rounds) if results.timings else [])
