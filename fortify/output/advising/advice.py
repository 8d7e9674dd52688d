"""The advice of one analysis: what to spend and why, what it buys, and how sure that is.

Every judgement is made and worded here. The summary, the details and the report only choose
which parts to show, and how much room each gets.

`found` is the result of one analysis. A *class* is a set of portfolios that tie, as they differ
only in interchangeable actions. A budget *level* holds the choice at one budget. The *plan* is the
portfolio that is advised. The *knee* is the budget beyond which returns fall off. A portfolio's
*regret* is the most by which another within the budget can be better. An action's *core index* is
the share of the best portfolios at a budget that include it.

An *appraisal* sets discounted savings against costs. Its outcome is `worth`, and `worth.best`
indexes the class that is most worth buying. Its `steps` are portfolios of rising cost, its `rivals`
the classes that may be worth the most, and `cut_off` says whether the budget keeps out a better
one.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from fortify.model.decisions.plans import central_loss, forces_a_choice, plans, shortlist
from fortify.model.ids import natural_key
from fortify.model.money import Span, Worth
from fortify.model.result import AnalysisResult, BudgetLevel, Portfolio
from fortify.output.advising import gains
from fortify.output.advising.changes import beyond
from fortify.output.condense import spread
from fortify.output.estimates import npv_with_error, ratio_with_error
from fortify.text.numbers import figure, money, percent, rounded_up, short_limit
from fortify.text.phrases import joined, sentence

_MOST_ROUND_SUMS = 5
_MOST_NAMED_BUDGETS = 8
_MOST_REQUIRED = 8


class Choice(NamedTuple):
    """A budget, the portfolio to take for it, and the `level` with its core indices.

    With an appraisal, `warning` says what in it does not pay, as in "gadget does not pay".
    """

    budget: Fraction
    portfolio: Portfolio
    level: BudgetLevel
    warning: str


class Certainty(NamedTuple):
    """How sure the plan is. All of it is empty while the search is incomplete.

    `certain` actions are in every portfolio that may be the best, and `borderline` ones in some.
    `required` is a sentence on the actions that the case calls for although they may not pay, and
    `doubt` one on how much better another choice can be. Either may be empty. Under an estimate, an
    action that would be certain but for the error is `likely`.
    """

    certain: Sequence[str] = ()
    borderline: Sequence[str] = ()
    required: str = ""
    doubt: str = ""
    likely: Sequence[str] = ()


@dataclass(frozen=True)
class Advice:
    """The `headline` says what to spend on the `plan`, and the `reasons` why not more or less.

    The plan is one of the `rows`, which are the choices at a handful of rising budgets.
    Unless it is `exact`, all of it holds only among the portfolios found, as they were estimated.
    """

    found: AnalysisResult
    headline: str
    reasons: Sequence[str]
    plan: Choice
    rows: Sequence[Choice]
    certainty: Certainty
    exact: bool

    @property
    def verb(self) -> str:
        """An action that is named after its component reads best as fortifying that component."""
        analysis = self.found.analysis
        covered_by = analysis.network.covered_by
        named_after = all(one.effect.protects == covered_by(one.id) for one in analysis.actions)
        return "Fortify" if named_after else "Buy"

    def rows_at(self, levels: Iterable[BudgetLevel]) -> list[Choice]:
        """The choices at other budgets than those of the `rows`, with the plan among them."""
        return _with_plan(self.plan, (_recommended(self.found, level) for level in levels))


def advice(found: AnalysisResult, exact: bool) -> Advice:
    """Advise what is worth spending or, without an appraisal, what the budget is best spent on.

    The analysis must have `levels`.

    The `shortlist` is the few budgets to advise on, and `plans` gives the advised one first. With
    an appraisal, its steps are the rows instead, unless the case names its own `budgets`.
    """
    named, worth = bool(found.analysis.budgets), found.worth
    among = shortlist(found, _MOST_NAMED_BUDGETS if named else _MOST_ROUND_SUMS)
    budget, portfolio, level = plans(found, among)[0]
    plan = Choice(budget, portfolio, level, _warning(found, worth.best) if worth else "")
    rows = [_recommended(found, level) for level in among.levels]
    if worth and not named:
        rows = _steps(found, worth)
    if not found.analysis.actions:
        said = ["There are no actions to choose from"]
    elif worth:
        said = [_worth_spending(found, worth), *_beyond_the_plan(found, worth)]
    else:
        said = _spending(found, level, among.knee)
    headline, *reasons = map(sentence, said)
    rows = _with_plan(plan, rows)
    certainty = _with_error(found, _certainty(found, plan))
    return Advice(found, headline, reasons, plan, rows, certainty, exact)


def no_advice(found: AnalysisResult) -> str:
    """The headline of an analysis that has no `levels`.

    Without levels, any `classes` cost more than the budgets that the case names. `unmet` has the
    requirements that ruled everything out, which an estimate cannot prove to be out of reach.
    """
    if not found.complete:
        return "No portfolio was found before the search stopped."
    if found.classes:
        return "No portfolio is feasible within these budgets."
    if found.estimation and found.unmet:
        return "No portfolio could be shown to be feasible."
    return "No portfolio is feasible."


def _recommended(found: AnalysisResult, level: BudgetLevel) -> Choice:
    """Return the choice of the portfolio that has the least regret at a budget level."""
    warning = _warning(found, level.recommendation.least_regret)
    return Choice(level.budget, found.recommended(level), level, warning)


def _with_plan(plan: Choice, rows: Iterable[Choice]) -> list[Choice]:
    """The rows by budget. The plan replaces the row of its own budget or level."""
    others = (
        row
        for row in rows
        if row.budget != plan.budget and row.level.recommendation is not plan.level.recommendation
    )
    return sorted([*others, plan], key=lambda row: row.budget)


def _steps(found: AnalysisResult, worth: Worth) -> list[Choice]:
    """The choices at some steps of the appraisal, among them the first beyond the plan."""
    costs = [found.classes[step.portfolio].cost for step in worth.steps]
    if len(costs) > _MOST_ROUND_SUMS:
        further = [cost for cost in costs if cost > found.classes[worth.best].cost]
        costs = [*(costs[at] for at in spread(costs, _MOST_ROUND_SUMS - 2)), *further[:1]]
    return [_recommended(found, level) for level in found.levels if level.budget in costs]


def _spending(found: AnalysisResult, level: BudgetLevel, knee: BudgetLevel | None) -> list[str]:
    """Without an appraisal: what to spend, and perhaps what a smaller sum would bring."""
    currency, whole = found.analysis.currency, found.whole_budget
    best = found.recommended(level)
    # A budget is `given` if the user stated it, and was otherwise picked by the shortlist. The
    # `whole_budget` is the most that may be spent, or None for no limit.
    given = bool(found.analysis.budgets) or level.budget == whole
    budget = found.analysis.spendable(level.budget) if given else whole
    spend = cost = money(best.cost, currency)
    if budget is not None:
        limit = f"budget of {money(budget, currency)}"
        spend = f"the whole {limit}" if best.cost == budget else f"{cost} of the {limit}"
    if not found.complete:
        return [f"The best found so far spends {spend}"]
    if not best.actions and found.estimation:
        return ["Spend nothing: the estimate shows no gain within the budget and the constraints"]
    if not best.actions:
        return ["Spend nothing: no action within the budget and the constraints gains anything"]
    if best.cost <= 0:
        return ["Spend nothing: the best actions within the budget are free"]
    if level is knee and not given:
        return [f"Spend {spend}: beyond that, returns fall off"]
    if not given and best is not found.recommended(found.levels[-1]):
        return [f"Spend {spend} as a first step; more gains at much the same rate"]
    # A budget forces a choice if it leaves out a useful action that it cannot pay for.
    if knee and knee is not level and forces_a_choice(found, level):
        return [f"Spend {spend}", _gain_at_knee(found, knee, best)]
    return [f"Spend {spend}"]


def _gain_at_knee(found: AnalysisResult, knee: BudgetLevel, best: Portfolio) -> str:
    """Say how much of the plan's gain the smaller budget at which returns fall off would bring."""
    budget = money(knee.budget, found.analysis.currency)
    was, less, now = (
        central_loss(found, one) for one in (gains.baseline(found), found.recommended(knee), best)
    )
    if not was > less > now:
        return f"Returns fall off beyond {budget}"
    return f"A budget of {budget} would bring {percent((was - less) / (was - now))}% of the gain"


def _worth_spending(found: AnalysisResult, worth: Worth) -> str:
    """The headline under an appraisal. It calls a sum worth spending only if all of it pays.

    `npv` is the range of the net present value, widened by any error of an estimate.
    `worth.overspends` has the classes that are, or may be, worth less than a cheaper one.
    """
    best = found.classes[worth.best]
    cost = money(best.cost, found.analysis.currency)
    npv = npv_with_error(found.analysis, best)
    if not best.actions:
        limit = "" if worth.cut_off == "no" else "within the budget, "
        is_open = worth.regret or found.estimation
        said = f"{limit}nothing is {'sure to be ' if is_open else ''}worth spending"
    elif best.cost <= 0:
        said = "no spending is needed: the best actions are free"
    elif npv and npv.greatest < 0:
        said = f"nothing that the case allows pays for itself; {cost} loses the least"
    elif npv and npv.least < 0 and found.estimation:
        said = f"the best choice is to spend {cost}, though within the error that may not pay"
    elif npv and npv.least < 0:
        said = f"the best choice is to spend {cost}, though at the low estimates that does not pay"
    elif worth.best in worth.overspends:
        said = f"the best choice is to spend {cost}, though a part of that may not pay"
    elif _required(found, worth):
        said = f"the best value that the case allows is to spend {cost}"
    else:
        said = f"{cost} is worth spending"
    return said[0].upper() + said[1:] if found.complete else f"Of what was found so far, {said}"


def _beyond_the_plan(found: AnalysisResult, worth: Worth) -> list[str]:
    """What the next step of the appraisal would return, and whether the budget is too small.

    A step's `bcr` is its further benefit over its further cost.
    """
    said = []
    best = found.classes[worth.best]
    further = [step for step in worth.steps if found.classes[step.portfolio].cost > best.cost]
    if further and further[0].bcr and worth.cut_off != "yes":
        cost, dearer = further[0].cost, found.classes[further[0].portfolio]
        ratio = ratio_with_error(found.analysis, further[0].bcr, float(cost), best, dearer)
        said.append(f"The next {money(cost, found.analysis.currency)} {_return(ratio)}")
    if worth.cut_off != "no":
        verb = "would" if worth.cut_off == "yes" and not found.estimation else "might"
        said.append(f"A larger budget {verb} be worth more")
    return said


def _return(ratio: Span) -> str:
    """Say what a further step returns, given its benefit-cost ratio.

    A step that swaps actions can save less than before, which makes its ratio negative.
    """
    if ratio.greatest < 1:
        least, most = (percent(max(end, 0.0)) for end in ratio)
        if most == ">99":
            return "would not pay: it returns less than its cost"
        if most == "<1":
            share = "less than 1"
        elif least in ("0", "<1"):
            share = f"at most {most}"
        else:
            share = f"only {most}" if least == most else f"only {least} to {most}"
        return f"would not pay: it returns {share}% of its cost"
    if ratio.least <= 0:
        return f"could return {figure(ratio.greatest)} times its cost, but might gain nothing"
    return f"would return {figure(ratio)} times its cost"


def _warning(found: AnalysisResult, index: int) -> str:
    """Say what part of a class does not or may not pay. There is none without an appraisal.

    `worth.overspends` gives a `cheaper` class that is worth more, `surely` or only for some of the
    estimates. The difference is named if it is one added action, and else given as a sum.
    """
    portfolio, worth = found.classes[index], found.worth
    npv = npv_with_error(found.analysis, portfolio)
    if not (worth and npv and portfolio.actions):
        return ""
    if npv.greatest < 0:
        return "as a whole it does not pay"
    overspend = worth.overspends.get(index)
    if overspend is None and index == worth.best and (required := _required(found, worth)):
        return required
    if overspend is None:
        return "as a whole it may not pay" if npv.least < 0 else ""
    cheaper = found.classes[overspend.cheaper]
    added = beyond(found, portfolio, cheaper)
    if len(added) == 1 == added[0].actions and set(cheaper.actions) < set(portfolio.actions):
        part = added[0].text
    else:
        part = f"the last {money(portfolio.cost - cheaper.cost, found.analysis.currency)}"
    return f"{part} {'does' if overspend.surely and not found.estimation else 'may'} not pay"


def _required(found: AnalysisResult, worth: Worth) -> str:
    """A clause on the actions that the case calls for although they may not pay; else none.

    `worth.required` has the actions that the best is not feasible without and that may lose money,
    each with whether it surely does.
    """
    names = sorted(_in_every_rival(found, worth).intersection(worth.required), key=natural_key)
    if not names:
        return ""
    does, itself = ("does", "itself") if len(names) == 1 else ("do", "themselves")
    is_sure = all(worth.required[name] for name in names) and not found.estimation
    verb = does if is_sure else "may"
    listed = joined(names, most=_MOST_REQUIRED)
    return f"the case calls for {listed}, which {verb} not pay by {itself}"


def _in_every_rival(found: AnalysisResult, worth: Worth) -> set[str]:
    """The actions of every portfolio that may be worth the most, ties included."""
    common = set(found.classes[worth.best].actions)
    for index in worth.rivals:
        # A class takes any `number` of each group, so only a whole group is in all its members.
        picks = found.choices(found.classes[index])
        common &= {name for number, group in picks if number == len(group) for name in group}
    return common


def _certainty(found: AnalysisResult, plan: Choice) -> Certainty:
    """Sort the actions into certain and borderline ones at the plan's budget."""
    if not found.complete:
        return Certainty()
    if found.worth:
        return _certainty_of_value(found, found.worth)
    shares = plan.level.core_index
    names = _most_wanted_first(shares)
    certain = [name for name in names if shares[name] == 1]
    borderline = [name for name in names if 0 < shares[name] < 1]
    return Certainty(certain, borderline, doubt=doubt(found, plan.level))


def _with_error(found: AnalysisResult, certainty: Certainty) -> Certainty:
    """Leave certain only what the error of an estimate cannot change. The rest is likely.

    An action is `sure` if the best plan found without it is worse by more than the error.
    """
    if found.estimation is None:
        return certainty
    sure = found.estimation.sure
    return certainty._replace(
        certain=[name for name in certainty.certain if name in sure],
        likely=[name for name in certainty.certain if name not in sure],
    )


def _certainty_of_value(found: AnalysisResult, worth: Worth) -> Certainty:
    """With an appraisal the best portfolios are those that may be worth the most, at any cost."""
    common = _in_every_rival(found, worth)
    taken = {action for index in worth.rivals for action in found.classes[index].actions}
    # An action that is interchangeable with a taken one may be taken just as well.
    possible = {twin for action in taken for twin in found.group_of[action]}
    required = _required(found, worth)
    most = money(float(rounded_up(worth.regret, 3)), found.analysis.currency)
    most += " by the estimate" if found.estimation else ""
    return Certainty(
        sorted(common.difference(worth.required), key=natural_key),
        sorted(possible - common, key=natural_key),
        required and f"{required[0].upper()}{required[1:]}.",
        sentence(f"Another choice may prove worth more, by at most {most}") if worth.regret else "",
    )


def doubt(found: AnalysisResult, level: BudgetLevel) -> str:
    """Put the regret at a budget into plain words, if another choice can be better.

    `network.ranges` has the failure probabilities that are given as ranges. The regret is known
    only at their upper ends, so at lower ones another of the level's contenders may be better.
    """
    ranged = bool(found.analysis.network.ranges) and len(level.contenders) > 1
    if regret := level.recommendation.regret:
        where = " at the upper probabilities" if ranged else ""
        where += " by the estimate" if found.estimation else ""
        most = short_limit(100 * regret)
        return f"Another choice may prove better, by at most {most}% of service{where}."
    return "Another choice may prove better at lower failure probabilities." if ranged else ""


def _most_wanted_first(shares: Mapping[str, float]) -> list[str]:
    return sorted(shares, key=lambda name: (-shares[name], natural_key(name)))
