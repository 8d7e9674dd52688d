"""How an estimate is worded: what it rests on, and its 95% intervals without false digits.

An estimate solves some *states* of the network, each a set of failed components. An answer has an
`estimation` if its figures are estimates. `npv` is the net present value, and an appraisal's
`annuity` is what a saving of 1 in every year is worth today.
"""

from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import TYPE_CHECKING, TypeAlias

from fortify.model.case import Analysis
from fortify.model.money import HOURS_A_YEAR, Span
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Estimation, Portfolio
from fortify.text.numbers import counted, full, rounded_up
from fortify.text.phrases import capped, joined, sentence

if TYPE_CHECKING:
    from fortify.model.decisions.schedule import Schedule

Solved: TypeAlias = "AnalysisResult | Schedule"
"""An answer for one analysis, which knows the method that gave its figures."""

_SOURCES = {"outages": "the outages that matter most", "sampling": "outages and sampled states"}
_MOST_ANALYSES = 6
_MOST_STATES = 3
_MOST_FAILURES = 6
"""The three above are the most items that a sentence names."""
_DIGITS = 3
"""The most significant digits of an estimate, however small its error is."""
_LIMITS = "A requirement or a risk limit counts as met only if its whole interval meets it."


def caveats(answers: Sequence[Solved], options: Options) -> list[str]:
    """Return sentences on those of the answers that are estimates: why, how, and what is lacking.

    The answers may include the same analysis several times, as those of a sweep do.
    """
    everyone = {one.analysis.name for one in answers}
    estimates = [(one, one.estimation) for one in answers if one.estimation]

    def where(some: Iterable[Solved]) -> str:
        """Name the analyses of some answers, unless they are all that there are."""
        names = list(dict.fromkeys(one.analysis.name for one in some))
        if set(names) == everyone:
            return ""
        noun = "analysis" if len(names) == 1 else "analyses"
        return f" in {noun} {joined(names, most=_MOST_ANALYSES)}"

    alike: dict[tuple[str, str], list[tuple[Solved, Estimation]]] = {}
    for one, estimation in estimates:
        alike.setdefault((one.method, estimation.reason), []).append((one, estimation))
    sentences = []
    for (method, reason), group in alike.items():
        states = {estimation.states for _, estimation in group}
        solved = ("up to " if len(states) > 1 else "") + counted(max(states), "state")
        why = f", because {reason.rstrip('.')}" if reason else ""
        source = f"{_SOURCES[method]} ({solved} solved, seed {options.seed})"
        if not max(states):  # Only tables of outages give the losses with no state solved.
            source = "the outages that the case lists, for which --method auto is exact"
        sentences.append(
            f"Not exact: the figures{where(one for one, _ in group)} are estimates{why}. They come "
            f"from {source}. The tables give their 95% confidence intervals."
        )
    if any(one.analysis.requirements or one.analysis.risk for one, _ in estimates):
        sentences.append(_LIMITS)
    if ended := [one for one in answers if isinstance(one, AnalysisResult) and _ended_early(one)]:
        sentences.append(f"The search{where(ended)} ended at its limit of effort. {_gap(ended)}")
    if failing := [(one, estimation) for one, estimation in estimates if estimation.unsolved]:
        unsolved = list(dict.fromkeys(s for _, estimation in failing for s in estimation.unsolved))
        named = [" & ".join(capped(one, _MOST_FAILURES)) or "none" for one in unsolved]
        sentences.append(
            sentence(
                f"A solver did not converge in {counted(len(unsolved), 'state')}"
                f"{where(one for one, _ in failing)}, which the intervals do not allow for. "
                f"The failures were {joined(named, most=_MOST_STATES)}"
            )
        )
    return sentences


def _ended_early(found: AnalysisResult) -> bool:
    """Whether the search ended at its own limit of effort, and was not stopped from outside."""
    return found.complete and not found.exhaustive


def _gap(ended: Sequence[AnalysisResult]) -> str:
    """Say how much better than those found a portfolio can be, by the estimate.

    A result's `gap` is that as a share of expected loss, or None if it is not known.
    """
    gaps = [found.gap for found in ended if found.gap is not None]
    if len(gaps) < len(ended):
        return "It may have missed better portfolios."
    most = rounded_up(100 * max(gaps), 2)
    return f"By the estimate, expected loss is at most {most}% above that of any missed portfolio."


def rounded(value: float, margin: float) -> str:
    """Write a figure down to the first digit that its margin of error can change."""
    if not value:
        return "0"
    own = Decimal(full(value))
    place = min(_last_place(value, margin), own.adjusted())
    return f"{own.quantize(Decimal(1).scaleb(place)):f}"


def percent_interval(low: float, high: float) -> str:
    """Write an interval of shares as `1.2% to 1.5%`, rounded outwards so that it still holds."""
    low, high = 100 * low, 100 * high
    # One digit more than for a single figure, so that rounding does not double the width.
    step = Decimal(1).scaleb(_last_place(max(abs(low), abs(high)), (high - low) / 10))
    ends = (
        Decimal(full(low)).quantize(step, ROUND_FLOOR),
        Decimal(full(high)).quantize(step, ROUND_CEILING),
    )
    return " to ".join(dict.fromkeys(f"{end:f}%" if end else "0%" for end in ends))


def _last_place(value: float, margin: float) -> int:
    """Return the power of ten of the last digit that is worth showing."""
    finest = Decimal(full(value)).adjusted() - _DIGITS + 1
    return max(finest, Decimal(full(margin)).adjusted()) if margin > 0 else finest


def saving_margins(analysis: Analysis, portfolio: Portfolio) -> tuple[float, float]:
    """Return the error of the yearly saving at the low and at the high outage costs, or zeros.

    `gain_interval` is the 95% interval of the share of service that the portfolio gains. Half its
    width, in hours a year, is priced at the sum of all the objectives' costs for an hour.
    """
    if not (portfolio.gain_interval and analysis.outage_costs):
        return 0.0, 0.0
    low, high = portfolio.gain_interval
    hours = HOURS_A_YEAR * (high - low) / 2
    cheapest, dearest = (
        float(sum(end)) for end in zip(*analysis.outage_costs.values(), strict=True)
    )
    # The gain is a share of the middling outage costs and the damage rate, but damage has no error.
    hours *= 1 + analysis.damage_rate / ((cheapest + dearest) / 2)
    return hours * cheapest, hours * dearest


def ratio_with_error(analysis: Analysis, ratio: Span, cost: float, *compared: Portfolio) -> Span:
    """Widen the benefit-cost ratio of spending `cost` by the errors of the portfolios compared."""
    margins = [_value_margins(analysis, one) for one in compared]
    below, above = (sum(end) / cost for end in zip(*margins, strict=True))
    return Span(ratio.least - below, ratio.greatest + above)


def npv_with_error(analysis: Analysis, portfolio: Portfolio) -> Span | None:
    """Return a portfolio's net present value, widened for an estimate by its gain's interval."""
    if not (portfolio.money and (npv := portfolio.money.npv)):
        return None
    below, above = _value_margins(analysis, portfolio)
    return Span(npv.least - below, npv.greatest + above)


def _value_margins(analysis: Analysis, portfolio: Portfolio) -> tuple[float, float]:
    """Return the present value of each of the `saving_margins`."""
    annuity = analysis.appraisal.annuity if analysis.appraisal else 0.0
    below, above = saving_margins(analysis, portfolio)
    return annuity * below, annuity * above
