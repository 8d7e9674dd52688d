"""The public functions `evaluate`, `rank`, `schedule` and `restore`.

Each checks its arguments, and puts its question to one analysis of the case after another.
"""

from collections.abc import Callable, Iterable
from functools import partial

from fortify.api.answers import Answer, Question, Reply
from fortify.api.decision_aids import DecisionAids
from fortify.api.loading import Amount, AnyCase, as_case, exact_amount, refusal, texts, whole_number
from fortify.api.solver import checked_options
from fortify.case.command_line import read_failures, read_plan
from fortify.case.schema.money import check_sums
from fortify.case.tree import Text
from fortify.model.case import Analysis, Case
from fortify.model.decisions.evaluation import Evaluation
from fortify.model.decisions.ranking import Ranking
from fortify.model.decisions.restoration import Restoration
from fortify.model.decisions.schedule import Schedule
from fortify.model.errors import Location, TimeLimitError, Work
from fortify.model.options import Options, Progress
from fortify.model.result import Portfolio

DEFAULT_CUTS = 10
MOST_CUTS = 100_000


def evaluate(
    case: AnyCase,
    actions: Iterable[str] | Portfolio = (),
    options: Options | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Answer[Evaluation]:
    """Judge a plan of your own, and find what beats it, as `fortify evaluate` does.

    Args:
        case: A `Case`, or anything that `load_case` takes.
        actions: The ids of the plan's actions, a text such as "V1 + V2", or a `Portfolio`. An
            analysis that lacks one of them is left out, with a warning in the answer's `case`.
        options: How to solve the case.
        progress: A function that is called now and then with a `Progress`.

    Returns:
        An `Evaluation` for each analysis, and the table "evaluation".

    Raises:
        CaseError: No analysis has these actions.
        LimitError: A limit of time or memory was reached before there was any answer.

    Examples:
        >>> judged = fortify.evaluate("starter.yaml", ["V3"])["main"]
        >>> judged.feasible, judged.efficient, judged.better.actions
        (True, False, ('V1',))
    """
    case, plan = _with_plan(as_case(case), actions)
    return _ask("evaluate", case, options, progress, partial(DecisionAids.evaluate, actions=plan))


def rank(
    case: AnyCase,
    options: Options | None = None,
    progress: Callable[[Progress], None] | None = None,
    *,
    cuts: int = DEFAULT_CUTS,
) -> Answer[Ranking]:
    """Rank the components by importance and by centrality, as `fortify rank` does.

    Args:
        case: A `Case`, or anything that `load_case` takes.
        options: How to solve the case.
        progress: A function that is called now and then with a `Progress`.
        cuts: How many of each objective's most probable minimal cut sets to list.

    Returns:
        A `Ranking` for each analysis, and the tables "ranking" and "cuts".

    Raises:
        CaseError: `cuts` is not a whole number from 0 to 100,000.
        LimitError: A limit of time or memory was reached before there was any answer.

    Examples:
        >>> ranking = fortify.rank("starter.yaml", cuts=3)["main"]
        >>> [component.id for component in ranking.components]
        ['V1', 'V2', 'V3', 'main-track']
    """
    question = partial(DecisionAids.rank, cuts=whole_number(cuts, "cuts", 0, MOST_CUTS))
    return _ask("rank", as_case(case), options, progress, question)


def schedule(
    case: AnyCase,
    actions: Iterable[str] | Portfolio | None = None,
    options: Options | None = None,
    progress: Callable[[Progress], None] | None = None,
    *,
    per_period: Amount,
) -> Answer[Schedule]:
    """Find the best order in which to carry out a portfolio, as `fortify schedule` does.

    The best order gives the greatest expected utility, summed over the periods.

    Args:
        case: A `Case`, or anything that `load_case` takes.
        actions: The actions to order, given as to `evaluate`. By default, they are those that are
            recommended for the whole budget or, with an appraisal, those most worth buying.
        options: How to solve the case.
        progress: A function that is called now and then with a `Progress`.
        per_period: The funds that each period adds, as a number or as text such as "250k". What is
            not spent carries over.

    Returns:
        A `Schedule` for each analysis, and the table "schedule".

    Raises:
        CaseError: No analysis has these actions, or `per_period` is not a sum above 0.
        LimitError: A limit of time or memory was reached before there was any answer.

    Examples:
        >>> order = fortify.schedule("starter.yaml", ["V3", "V1"], per_period=1)["main"]
        >>> [(step.period, step.actions) for step in order.steps]
        [(0, ()), (1, ('V1',)), (2, ('V3',))]
    """
    if not (funds := exact_amount(per_period, "the sum per period")):
        raise refusal("the sum per period must be more than 0.")
    case, plan = (as_case(case), None) if actions is None else _with_plan(as_case(case), actions)
    if isinstance(per_period, str):
        check_sums(case.analyses[0].currency, [Text(per_period, Location("--per-period"))])
    question = partial(DecisionAids.schedule, per_period=funds, actions=plan)
    return _ask("schedule", case, options, progress, question)


def restore(
    case: AnyCase,
    failed: Iterable[str],
    *,
    crews: int = 1,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Answer[Restoration]:
    """Find the order of repairs that loses the least service, as `fortify restore` does.

    Args:
        case: A `Case`, or anything that `load_case` takes.
        failed: The ids of the nodes, edges, equipment or modes that have failed. Each takes one
            crew for its `repair_time`.
        crews: How many repairs can go on at once.
        time_limit: The seconds after which the best order so far is returned.
        progress: A function that is called now and then with a `Progress`.

    Returns:
        A `Restoration` for each analysis, and the table "restoration".

    Raises:
        CaseError: An id is unknown or has no repair time, or `crews` is not at least 1.
        LimitError: The time limit was reached before there was any answer.

    Examples:
        >>> case = fortify.load_case("starter.yaml", ["network.repair_time=4h"])
        >>> plan = fortify.restore(case, ["V3", "V1"])["main"]
        >>> [repair.component for repair in plan.repairs], plan.lost_service
        (['V1', 'V3'], 4.0)
    """
    crews, case = whole_number(crews, "crews", 1), as_case(case)
    case, names = read_failures(case, texts(failed), _place_of(case))
    question = partial(DecisionAids.restore, failed=names, crews=crews)
    return _ask("restore", case, Options(time_limit=time_limit), progress, question)


def _with_plan(case: Case, actions: Iterable[str] | Portfolio) -> tuple[Case, frozenset[str]]:
    """Return the case with only the analyses that have all the actions, and the actions' ids."""
    if isinstance(actions, Options):
        raise refusal("the second argument is the actions. Give the options as options=...")
    words = actions.actions if isinstance(actions, Portfolio) else texts(actions)
    return read_plan(case, words, _place_of(case))


def _place_of(case: Case) -> Location:
    return case.source.location if case.source else Location(case.name)


def _ask(
    command: Question,
    case: Case,
    options: Options | None,
    progress: Callable[[Progress], None] | None,
    question: Callable[[DecisionAids, Analysis], Reply],
) -> Answer[Reply]:
    """Put the question to each analysis, until the time limit stops it.

    Raises LimitError if there is no reply at all.
    """
    options = checked_options(options)
    aids = DecisionAids(options, progress)
    replies: list[Reply] = []
    missing: dict[str, TimeLimitError] = {}
    for analysis in case.analyses:
        if missing:
            missing[analysis.name] = aids.clock.stop(Work.WAITING)
            continue
        try:
            replies.append(question(aids, analysis))
        except TimeLimitError as stop:
            if not replies:
                raise
            missing[analysis.name] = stop
    return Answer(command, case, options, tuple(replies), missing)
