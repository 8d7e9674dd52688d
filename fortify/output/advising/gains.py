"""What a portfolio gains: in lost service, or else in hours and money.

The terminal and the report share this wording. `found` is the result of one analysis. *Lost
service* is the expected loss of utility, at weights in the middle of those allowed. A portfolio has
`money` only if the case gives outage costs. An *appraisal* sets discounted savings against costs. A
`served` objective is the share of demand that reaches its *customers*, the nodes with a demand.
"""

from collections.abc import Callable, Sequence
from itertools import compress

from fortify.model.case import Analysis
from fortify.model.decisions.customers import customer_name, lacks_customers, served
from fortify.model.decisions.plans import central_interval, central_loss
from fortify.model.money import Money
from fortify.model.result import AnalysisResult, Customer, Portfolio
from fortify.output import estimates
from fortify.text.numbers import Figure, counted, figure, full, money, percent
from fortify.text.phrases import sentence


def baseline(found: AnalysisResult) -> Portfolio:
    """The portfolio that gains are measured from: no action, even if that is not feasible."""
    return found.unfortified or found.classes[0]


def share(loss: float) -> str:
    """A loss in percent, with three digits."""
    return f"{100 * loss:.2g}%" if 0 < loss < 1e-8 else f"{figure(100 * max(loss, 0.0))}%"


def lost_service(found: AnalysisResult, portfolio: Portfolio) -> str:
    """A portfolio's central loss in percent, with no more digits than its error allows."""
    low, high = central_interval(found, portfolio)
    return _share_within(central_loss(found, portfolio), high - low)


def cut_off(reliability: float, interval: tuple[float, float] | None) -> str:
    """How often a customer is cut off, in percent. For an estimate that is its 95% interval."""
    if interval is None:
        return share(1 - reliability)
    return estimates.percent_interval(1 - interval[1], 1 - interval[0])


def _share_within(loss: float, width: float) -> str:
    """A loss in percent, given the width of its interval."""
    return f"{estimates.rounded(100 * loss, 100 * width / 2)}%" if width > 0 else share(loss)


def error(found: AnalysisResult, portfolio: Portfolio) -> str:
    """Sentences on the intervals of a portfolio's loss and gain; none unless it is estimated."""
    if not portfolio.intervals:
        return ""
    lost = estimates.percent_interval(*central_interval(found, portfolio))
    gained = _gain_interval(portfolio, found.analysis)
    return sentence(f"With 95% confidence, lost service is {lost}{gained and f', and {gained}'}")


def gain_error(portfolio: Portfolio, analysis: Analysis) -> str:
    """A sentence on the interval of a portfolio's gain; none unless that is estimated."""
    gained = _gain_interval(portfolio, analysis)
    return gained and sentence(f"With 95% confidence, {gained}")


def _gain_interval(portfolio: Portfolio, analysis: Analysis) -> str:
    """A clause on the interval of the gain: in money if there are outage costs, else in service.

    Only an estimate has a `gain_interval`. The `saving_margins` are its error in money.
    """
    if not (portfolio.gain_interval and portfolio.actions):
        return ""
    if not portfolio.money:
        return f"the plan gains {estimates.percent_interval(*portfolio.gain_interval)} of service"
    least, greatest = portfolio.money.yearly_saving
    below, above = estimates.saving_margins(analysis, portfolio)
    text = f"the plan saves {money((least - below, greatest + above), analysis.currency)} a year"
    npv = estimates.npv_with_error(analysis, portfolio)
    return f"{text}, for a net value of {money(npv, analysis.currency)}" if npv else text


def gain(found: AnalysisResult, best: Portfolio) -> str:
    """A sentence on what the portfolio changes.

    It is in hours and money if the case has outage costs, and else in lost service.
    """
    start, currency = baseline(found), found.analysis.currency
    if best.money and start.money:
        before, after = _hours(start.money), _hours(best.money)
        if start.money.yearly_damage:
            return _with_damage(start.money, best.money if best.actions else None, currency)
        if not best.actions:
            loss = money(best.money.yearly_loss, currency)
            return sentence(f"Outages stay at {after} hours a year, which cost {loss}")
        return (
            f"Outages go from {before} to {after} hours a year, which saves "
            f"{money(best.money.yearly_saving, currency)} a year."
        )
    was, now = central_loss(found, start), central_loss(found, best)
    before, after = lost_service(found, start), lost_service(found, best)
    if not best.actions:
        return f"Lost service is {after}."
    if now >= was:
        return f"Lost service goes from {before} to {after}."
    cut = percent(1 - now / was)
    return f"Lost service falls by {cut}%, from {before} to {after}."


def _with_damage(today: Money, planned: Money | None, currency: str | None) -> str:
    """A sentence on the hours of outage and on the damage, today and with any plan."""
    damage = money(today.yearly_damage or 0.0, currency)
    if planned is None:
        return sentence(
            f"Outages stay at {_hours(today)} hours a year and damage at {damage}, which together "
            f"cost {money(today.yearly_loss, currency)}"
        )
    return (
        f"Outages go from {_hours(today)} to {_hours(planned)} hours a year and damage from "
        f"{damage} to {money(planned.yearly_damage or 0.0, currency)}, which saves "
        f"{money(planned.yearly_saving, currency)} a year."
    )


def value(found: AnalysisResult, best: Portfolio) -> str:
    """A sentence on what the portfolio is worth; none without an appraisal or an action."""
    appraisal = found.analysis.appraisal
    if not (appraisal and best.money and best.money.npv and best.actions):
        return ""
    ratio = f"; benefit-cost ratio {figure(best.money.bcr)}" if best.money.bcr else ""
    return sentence(f"Net value {money(best.money.npv, found.analysis.currency)}{ratio}")


def returns(portfolio: Portfolio, analysis: Analysis) -> list[str]:
    """A paragraph on what any portfolio saves and is worth, or none without outage costs."""
    priced, terms = portfolio.money, analysis.appraisal
    if priced is None or not portfolio.actions:
        return []
    text = f"It saves {money(priced.yearly_saving, analysis.currency)} a year."
    if terms and priced.npv:
        ratio = f" and its benefit-cost ratio {figure(priced.bcr)}" if priced.bcr else ""
        text += sentence(
            f" Over {figure(terms.years)} years at {figure(100 * terms.discount_rate)}%, its net "
            f"present value is {money(priced.npv, analysis.currency)}{ratio}"
        )
    return [text]


def shortfall(found: AnalysisResult, customer: Customer, loss: str) -> str:
    """Say what a customer's loss is a share of: the time, or under a limit its demand."""
    limited = (one.id for one in served(found.analysis) if one.limited_by != "routes")
    if customer.objective in limited:
        return f"goes without {loss} of its demand"
    return f"is cut off {loss} of the time"


def worst_off(found: AnalysisResult, planned: bool) -> str:
    """A sentence on how often the least reliable customer is cut off; none without customers.

    `found.customers` comes least reliable first. `today` and `advised` are a customer's reliability
    with no action and with the plan. The latter is told only if something is `planned`.
    """
    if lacks_customers(found):
        return "Not known, as a limit was reached first."
    if not found.customers or (worst := found.customers[0]).today >= 1:
        return ""
    today = cut_off(worst.today, worst.today_interval)
    text = f"Node {customer_name(found, worst)} {shortfall(found, worst, today)}"
    if worst.advised is not None and planned:
        after = cut_off(worst.advised, worst.advised_interval)
        text += ", also with this plan" if after == today else f"; {after} with this plan"
    return f"{text}."


def by_objective(found: AnalysisResult, best: Portfolio) -> list[str]:
    """The loss before and after of each objective that gains, the greatest gain first."""
    was, now = baseline(found).reliability, best.reliability
    names = sorted((n for n in now if now[n] > was[n]), key=lambda n: was[n] - now[n])
    before, unit = baseline(found).money, ""
    ends = [(name, share(1 - was[name]), share(1 - now[name])) for name in names]
    if before and best.money:
        hours, unit = (before.hours_lost, best.money.hours_lost), " h"
        ends = [(name, figure(hours[0][name]), figure(hours[1][name])) for name in names]
    return [f"{name}: {old} -> {new}{unit}" for name, old, new in ends if old != new]


def columns(
    found: AnalysisResult, portfolios: Sequence[Portfolio], currency: str | None = None
) -> list[list[str]]:
    """What each portfolio gains, as titled columns with the most important first."""
    sums = [portfolio.money for portfolio in portfolios if portfolio.money]
    if not sums:
        was = central_loss(found, baseline(found))
        losses = [central_loss(found, portfolio) for portfolio in portfolios]
        cuts = [f"{percent(1 - loss / was)}%" if loss < was else "" for loss in losses]
        return [
            ["Lost service", *(lost_service(found, one) for one in portfolios)],
            ["Cut by", *cuts],
        ]

    def column(title: str, of: Callable[[Money], Figure | None], unit: str | None) -> list[str]:
        return [title, *("" if (cell := of(one)) is None else money(cell, unit) for one in sums)]

    saved = column("Saves a year", lambda one: one.yearly_saving, currency)
    hours = ["Hours out", *map(_hours, sums)]
    damage = []
    if found.analysis.damage_rates:
        damage.append(column("Damage a year", lambda one: one.yearly_damage, currency))
    if not found.analysis.appraisal:
        return [saved, hours, *damage]
    net = column("Net value", lambda one: one.npv, currency)
    ratios = [column("Ratio", lambda one: one.bcr, None)] if any(one.bcr for one in sums) else []
    return [net, *ratios, saved, hours, *damage]


def key(analyses: Sequence[AnalysisResult]) -> list[str]:
    """Sentences that explain the figures of these analyses."""
    sentences = []
    if plain := [found for found in analyses if not found.classes[0].money]:
        several = [len(found.analysis.objectives) > 1 for found in plain]
        text = "Lost service is the expected share of service that failures take away"
        # The weights are uncertain if they have several vertices, or too many to list.
        if any(f.vertices is None or len(f.vertices) > 1 for f in compress(plain, several)):
            text += ", averaged over the objectives at middling priorities"
        elif any(several):
            text += ", as a weighted mean of the objectives"
        sentences.append(f"{text}.")
    if any(f.classes[0].money and len(f.analysis.objectives) > 1 for f in analyses):
        sentences.append("Hours are summed over the objectives.")
    today = [found.classes[0].money for found in analyses]
    if any(one and one.yearly_loss.least < one.yearly_loss.greatest for one in today):
        sentences.append("A range runs from the case's low estimates to its high ones.")
    # `losses` has several rows only if the scenarios' probabilities are uncertain.
    if any(len(found.classes[0].losses) > 1 for found in analyses):
        what = "Losses take" if plain else "Hours take"
        sentences.append(f"{what} the scenarios' probabilities at their worst.")
    if appraisals := {found.analysis.appraisal for found in analyses} - {None}:
        terms = "over the years, discounted"
        if len(appraisals) == 1 and (one := appraisals.pop()):
            years = counted(1, "year") if one.years == 1 else f"{full(one.years)} years"
            terms = f"over {years}, discounted at {full(100 * one.discount_rate)}%"
        sentences.append(
            f"Net value is the savings {terms}, less the cost. The ratio is those savings over "
            "the cost: above 1, it pays."
        )
    return sentences


def _hours(one: Money) -> str:
    """Format the yearly hours of outage, summed over the objectives."""
    return figure(float(sum(one.hours_lost.values())))
