"""Phrases that the terminal and the files share, so that they never disagree.

`found` is the result of one analysis. A *class* is a set of portfolios that tie, as they differ
only in interchangeable actions. A search is `complete` unless a limit or Ctrl-C stopped it, and
`exhaustive` if it did not end at its own limit of effort either. A result has an `estimation` if
its figures are estimates.
"""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from fortify.model.case import Analysis
from fortify.model.errors import INTERRUPTED, Work
from fortify.model.ids import natural_key
from fortify.model.network import Network
from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Portfolio, UnmetRequirement
from fortify.output import estimates
from fortify.output.estimates import Solved
from fortify.text.numbers import counted, full, money, rounded_up
from fortify.text.phrases import joined, sentence, some_of

if TYPE_CHECKING:
    from fortify.model.decisions.evaluation import Breaches
    from fortify.model.decisions.restoration import Restoration
    from fortify.model.decisions.schedule import Schedule

_MOST_SUMS = 8
_SHORTEN = "Allow more time, or shorten the result with --budgets or a --tolerance."
_LICENCE = re.compile(r"©|\(c\)|(copyright|licen[cs]ed?|rights|attribution)\b", re.IGNORECASE)
_CAVEAT = re.compile(
    r"placeholder|made.up|invent|illustrat|estimat|guess|assum|approx|\b(not?|only)\b",
    re.IGNORECASE,
)
_ADVICE = {
    Work.LOADING: "Allow more time.",
    Work.WAITING: "Allow more time, or choose fewer analyses with --analysis.",
    Work.WEIGHTS: "Give `weights` as numbers or ranges, or state fewer preferences.",
    Work.OUTLOOKS: "Give more of the scenarios an exact probability.",
    Work.COMPILING: "Allow more time, or try --method outages, which estimates without compiling.",
    Work.SOLVING: "Allow more time, or share the outages among processes with --jobs.",
    Work.SEARCHING: "Allow more time, or try a smaller --budget or a --tolerance.",
    Work.SWEEPING: "Allow more time, vary fewer values, or spread the points with --jobs.",
    Work.RANKING: "Allow more time, or rank a smaller part of the network.",
    Work.ORDERING: "Allow more time, or schedule fewer actions.",
    Work.RESTORING: "Allow more time.",
    Work.DECIDING: _SHORTEN,
    Work.WRITING: _SHORTEN,
    Work.DRAWING: "Allow more time, or choose fewer analyses with --analysis.",
    Work.GATHERING: "Allow more time, and see that the workers are running.",
}
_WITHOUT_LAYERS = "--bound layered needs the compiled network. Leave it out to get an estimate."
_ADVICE_ON_COMPILING = {
    "exact": "Try --method auto, which gives an estimate where compiling is too much work.",
    "outages": "Allow more time, or draw fewer --samples.",
    "sampling": "Allow more time, or draw fewer --samples.",
}


def is_licence(note: str) -> bool:
    """Tell whether a case's note only gives a copyright or licence. Any other may be a caveat."""
    return bool(_LICENCE.match(note)) and not _CAVEAT.search(note)


def status(found: AnalysisResult, options: Options) -> str:
    """Return the word `exact`, or each way in which the answer is not exact."""
    return joint_status([found], options)


def joint_status(answers: Sequence[Solved], options: Options) -> str:
    """Return the status of what rests on all of these answers.

    A `tolerance` shortens the list of portfolios, and so concerns only searches, not schedules.
    """
    searches = [one for one in answers if isinstance(one, AnalysisResult)]
    labels = [] if all(found.complete for found in searches) else ["incomplete"]
    methods = {one.method for one in answers}
    if options.method in ("cut-sets", "sampling"):  # These hold even for what was never begun.
        methods.add(options.method)
    labels += sorted(methods - {"exact"})
    if options.tolerance and searches:
        labels.append("tolerance")
    return " + ".join(labels) or "exact"


def schedule_status(order: "Schedule", options: Options) -> str:
    """Return the status of a schedule, and of the search for its portfolio if there was one."""
    return joint_status([order.found or order], options)


def approximations(options: Options, answers: Sequence[Solved], complete: bool = True) -> list[str]:
    """Return a sentence for each way in which the answers give up exactness.

    Only a `complete` and exhaustive search keeps the promise of a tolerance.
    """
    sentences = []
    if options.method == "cut-sets":
        limit = ""
        if options.cut_order is not None:
            limit = f", over cuts of at most {counted(options.cut_order, 'component')}"
        sentences.append(f"Not exact: reliabilities come from the minimal cut bound{limit}.")
    sentences += estimates.caveats(answers, options)
    exhaustive = all(one.exhaustive for one in answers if isinstance(one, AnalysisResult))
    if options.tolerance and complete and not exhaustive:
        sentences.append(
            "Not exact: counts and advice rest on a smaller set. Where the search ended early, "
            f"the tolerance of {full(100 * options.tolerance)}% is not guaranteed."
        )
    elif options.tolerance and not complete:
        sentences.append(
            "Not exact: counts and advice rest on a smaller set. Where it is incomplete, "
            f"the tolerance of {full(100 * options.tolerance)}% is not guaranteed."
        )
    elif options.tolerance:
        sentences.append(
            "Not exact: counts and advice rest on a smaller set, which comes within "
            f"{full(100 * options.tolerance)}% in expected loss of every cost-efficient portfolio."
        )
    return sentences


def shortcomings(found: AnalysisResult) -> list[str]:
    """Return sentences that say why an analysis is incomplete or lacks a portfolio, if it is so.

    `short_budgets` are the case's budgets that buy no feasible portfolio. `unmet` has the
    requirements and risk limits that leave nothing feasible.
    """
    if found.stopped is not None:
        sentences = [f"Incomplete: {found.stopped.rstrip('.')}."]
        if found.gap is not None:
            sentences.append(
                f"Expected loss is at most {gap(found.gap)} above that of any missed portfolio."
            )
        return sentences
    if short := found.short_budgets:
        *sums, least = (money(x, found.analysis.currency) for x in (*short, found.classes[0].cost))
        reason = f"the cheapest feasible portfolio costs {least}"
        return [sentence(f"There is no advice for {some_of(sums, _MOST_SUMS)}: {reason}")]
    if found.classes:
        return []
    explain = _unproven if found.estimation else _unmet
    return [explain(unmet) for unmet in found.unmet] or [
        "No portfolio meets the constraints within the budget."
    ]


def way_out(analyses: Iterable[AnalysisResult], options: Options) -> list[str]:
    """Return advice on what to try, for the first analysis whose search was stopped."""
    first = next((found for found in analyses if found.stopped), None)
    if first is None:
        return []
    # A result lacks `unfortified` if no search began. If time did not run out, it was Ctrl-C or the
    # size of the network that stopped the compiling.
    if options.bound == "layered" and not (first.timed_out or first.unfortified):
        return [] if first.stopped == INTERRUPTED else [_WITHOUT_LAYERS]
    if first.timed_out is Work.COMPILING and first.estimation:
        return ["Allow more time for a closer estimate."]
    return advice_on_stop(first.timed_out, options)


def advice_on_stop(work: Work | None, options: Options) -> list[str]:
    """What to try when the time limit stopped some work. Other limits bring their own advice."""
    if work is Work.COMPILING and options.bound == "layered":
        return [_WITHOUT_LAYERS]
    if work is Work.COMPILING and options.method in _ADVICE_ON_COMPILING:
        return [_ADVICE_ON_COMPILING[options.method]]
    return [] if work is None else [_ADVICE[work]]


def useless(found: AnalysisResult) -> list[str]:
    """Return the actions that change no objective and that no best portfolio includes."""
    shares = found.levels[-1].core_index
    return sorted((name for name in found.useless if not shares[name]), key=natural_key)


def gap(share: float) -> str:
    """Write an optimality gap in percent, rounded upwards so that it is still an upper limit."""
    return f"{rounded_up(100 * share, 3)}%"


def _short_of(value: float, required: float) -> str:
    """Write a value that misses a requirement, with enough digits not to round up to it."""
    roundings = [f"{value:.{digits}g}" for digits in range(6, 18)]
    return next((text for text in roundings if float(text) < required), roundings[-1])


def breaches(
    faults: "Breaches", portfolio: Portfolio, analysis: Analysis, *, plain: bool = False
) -> list[str]:
    """A sentence for each way in which a plan is not feasible. Sums are `plain` in files.

    `broken` has constraints, and `missed` has requirements and risk limits. An `unproven` one is
    met by only a part of an estimate's interval. `best` is the value that the plan reaches.
    """
    sentences = [f"It breaks the constraint '{one.text}'." for one in faults.broken]
    if faults.over_budget and analysis.budget is not None:
        cost, budget = (
            full(x) if plain else money(x, analysis.currency)
            for x in (portfolio.cost, analysis.budget)
        )
        sentences.insert(0, sentence(f"It costs {cost}, which is over the budget of {budget}"))
    for one in faults.missed:
        reached = _short_of(one.best, one.required)
        sentences.append(f"{one.name} must reach {full(one.required)}, but is {reached}.")
    for one in faults.unproven:
        sentences.append(
            f"{one.name} must reach {full(one.required)}, but its 95% interval goes down to "
            f"{_short_of(one.best, one.required)}, so that cannot be shown."
        )
    return sentences


def _unproven(unmet: UnmetRequirement) -> str:
    """Say that an estimate could not show a requirement to be met. `best` is an interval's end."""
    lead = f"{unmet.name} must reach {full(unmet.required)}"
    if unmet.best >= unmet.required:
        return (
            f"{lead}. It can reach {unmet.best:.6g}, but no portfolio could be shown to meet all "
            "the requirements with its whole 95% interval."
        )
    return (
        f"{lead}, and that could not be shown: the 95% interval of the best within reach goes "
        f"down to {_short_of(unmet.best, unmet.required)}."
    )


def _unmet(unmet: UnmetRequirement) -> str:
    """Say what an unmet requirement asks for, and what the best portfolio reaches."""
    required = full(unmet.required)
    if float(full(unmet.best)) >= float(required):
        return (
            f"{unmet.name} must reach {required}. It can reach {unmet.best:.6g}, "
            "but not together with the other requirements."
        )
    best = _short_of(unmet.best, float(required))
    return f"{unmet.name} must reach {required}, but the best within reach is {best}."


def choices(found: AnalysisResult, portfolio: Portfolio) -> str:
    """A class of tied portfolios, as in `V611 + any 2 of V638, V640, V642`."""
    return " + ".join(terms(found.choices(portfolio)))


def terms(picks: Iterable[tuple[int, Sequence[str]]], most: int | None = None) -> list[str]:
    """Describe a class of portfolios: first its fixed actions, then each open choice.

    A pick is a number of actions to take, and the interchangeable group to take them from.
    """
    fixed: list[str] = []
    free = []
    for number, group in picks:
        if number == len(group):
            fixed += group
        else:
            free.append(f"any {number} of {some_of(group, most)}")
    return [*sorted(fixed, key=natural_key), *free]


def proof(order: "Schedule | Restoration") -> str:
    """Say whether an order of work is proven to be the best."""
    from fortify.model.decisions.schedule import Schedule

    if order.proven and isinstance(order, Schedule) and order.estimation:
        return "best by the estimate"
    return "proven best" if order.proven else "not proven best"


def station(name: str | None) -> str:
    """Return a station's name for a table. None stands for what belongs to no one station."""
    return "(shared)" if name is None else name


def priced_losses(analysis: Analysis) -> str:
    """Name what the yearly loss is the cost of."""
    return "outages and damage" if analysis.damage_rates else "outages"


def extent(network: Network) -> str:
    """How large a network is, and how much of it can fail."""
    nodes, edges = counted(len(network.nodes), "node"), counted(len(network.edges), "edge")
    kinds = [nodes, edges]
    if network.equipment:
        kinds.append(f"{counted(len(network.equipment), 'piece')} of equipment")
    return f"{joined(kinds)}, of which {sum(map(network.can_fail, network.parts)):,} can fail"
