"""The flags that the commands share, and the `Settings` that their values are gathered into."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, fields
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, get_args

import click
from click.core import ParameterSource

import fortify
from fortify.api.clock import Clock, Cutoff
from fortify.api.spreading import spreading
from fortify.case.amounts import parse_amount
from fortify.case.findings import InputError
from fortify.case.quantities import parse_number
from fortify.case.schema.money import split_sums
from fortify.model.case import Case
from fortify.model.errors import CaseError, LimitError, Location, TimeLimitError, Work
from fortify.model.options import Bound, Method, Options
from fortify.output import wording
from fortify.text.phrases import joined
from fortify.workers import Workers, open_workers

Budget = str | None
"""--budget: a sum as it was typed, "none" for no limit, or None to keep the case's own."""
Budgets = tuple[str, ...] | None
"""--budgets: the sums to advise on, an empty tuple for every cost, or None to keep the case's."""


@contextmanager
def advised(options: Options) -> Iterator[None]:
    """Turn a stop at the time limit into an error that says nothing is written, and what to try."""
    try:
        yield
    except TimeLimitError as stop:
        fate = f"{stop}. Nothing is written, and any earlier results are kept."
        raise LimitError(" ".join([fate, *wording.advice_on_stop(stop.work, options)])) from None


@dataclass(frozen=True)
class Settings:
    """The changes to make to a case, how to solve it, and the clock of the whole command."""

    overrides: Sequence[str]
    analyses: Sequence[str]
    budget: Budget
    budgets: Budgets
    options: Options
    clock: Clock

    def load(self, path: Path) -> Case:
        """Load a case with the flags' changes. Raises CaseError or LimitError."""
        load = partial(
            fortify.load_case, analyses=self.analyses, budget=self.budget, budgets=self.budgets
        )
        with advised(self.options):
            return self.clock.within(
                Work.LOADING, partial(load, path, self.overrides), Cutoff.COMPARING
            )

    def flags(self) -> list[str]:
        """Return the command-line words that repeat these settings, apart from --analysis."""
        words = [word for override in self.overrides for word in ("--set", override)]
        if self.budget is not None:
            words += ["--budget", self.budget]
        if self.budgets is not None:
            plain = all(amount.replace(".", "").isdigit() for amount in self.budgets)
            listed = ",".join(self.budgets) if plain else ";".join([*self.budgets, ""])
            words += ["--budgets", listed or "none"]
        for name, value in asdict(self.options).items():
            if value != getattr(Options(), name):
                text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
                words += [f"--{name.replace('_', '-')}", text]
        return words


Command = Callable[..., Any]
Value = TypeVar("Value")

_DEFAULTS = Options()
_ESTIMATING = ("auto", "outages", "sampling")
_NEEDS_METHOD = {"cut_order": ("cut-sets",), "samples": _ESTIMATING, "seed": _ESTIMATING}


def _parsed(parse: Callable[[str], Value], text: str) -> Value:
    """Parse a flag's text as a case file would, and report a mistake as a usage error."""
    try:
        return parse(text)
    except InputError as error:
        raise click.BadParameter(str(error)) from error


def exact_cost(text: str) -> Fraction:
    """The value of a flag that takes a cost, written as in a case file."""
    cost = _parsed(parse_amount, text)
    if cost is None or cost.value < 0 or "%" in text:
        raise click.BadParameter(f"'{text}' is not a cost. Write 0 or more, as in 1500 or 2.5M.")
    return cost.value


def typed_cost(_ctx: click.Context, _param: click.Parameter, text: str | None) -> str | None:
    """Check a flag that takes a cost. It stays text, so that its currency can be checked later."""
    if text is not None:
        exact_cost(text)
    return text


def _budget(ctx: click.Context, param: click.Parameter, text: str | None) -> Budget:
    """Check the value of --budget, which is a cost or `none`."""
    return "none" if text and text.lower() == "none" else typed_cost(ctx, param, text)


def _budgets(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> Budgets:
    """Split the values of --budgets into sums, and check each."""
    try:
        items = [item for text in texts for item in split_sums(text, Location("--budgets"))]
    except InputError as error:
        raise click.BadParameter(str(error)) from error
    costs = (typed_cost(ctx, param, str(item)) for item in items)
    return tuple(cost for cost in costs if cost is not None) if texts else None


def _tolerance(_ctx: click.Context, _param: click.Parameter, text: str) -> float:
    """Convert the value of --tolerance, such as 0.01 or 1%, to a number."""
    share = _parsed(parse_number, text)
    if share is None or not 0 <= float(share) < 1:
        raise click.BadParameter(f"'{text}' is not a share from 0 to under 1. Write 0.01 or 1%.")
    return float(share)


def _analysis_names(ctx: click.Context, _param: click.Parameter, typed: str) -> list[str]:
    """Complete the name of an analysis from the case files on the command line."""
    from fortify.case.reader import read_case

    given = ctx.params.get("cases") or ctx.params.get("path") or ctx.args
    names: list[str] = []
    for path in given if isinstance(given, list | tuple) else [given]:
        with suppress(CaseError):
            names += (analysis.name for analysis in read_case(path).analyses)
    return [name for name in dict.fromkeys(names) if name.startswith(typed)]


cases_argument = click.argument(
    "cases",
    metavar="CASE...",
    nargs=-1,
    required=True,
    type=click.Path(path_type=Path, readable=False),
)
_analysis_flag = click.option(
    "--analysis",
    "analyses",
    metavar="NAME",
    multiple=True,
    shell_complete=_analysis_names,
    help="Solve only this analysis. May be repeated.",
)
_budget_flag = click.option(
    "--budget",
    metavar="COST",
    callback=_budget,
    help="Replace the budget of every analysis; none lifts it.",
)
_budgets_flag = click.option(
    "--budgets",
    metavar="A,B,C",
    multiple=True,
    callback=_budgets,
    help="Advise on these sums alone. Unless a budget is given, the search ends at the largest.",
)
set_flag = click.option(
    "--set",
    "overrides",
    metavar="KEY.PATH=VALUE",
    multiple=True,
    help="Change a value of the case, as in network.failure_probability=0.02. May be repeated.",
)
json_flag = click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print the results as JSON, and everything else on standard error.",
)
details_flag = click.option(
    "--details", is_flag=True, help="Print everything in full, and every warning by itself."
)
quiet_flag = click.option("--quiet", "-q", is_flag=True, help="Print only warnings and errors.")


def case_flags(command: Command) -> Command:
    """Give a command the flags that change a case. `solver_flags` takes their values."""
    return _analysis_flag(_budget_flag(_budgets_flag(set_flag(command))))


def _start_clock(_ctx: click.Context, _param: click.Parameter, limit: float | None) -> Clock:
    """Check --time-limit, and start the command's clock as the flags are read."""
    if limit is not None and not math.isfinite(limit):
        raise click.BadParameter(f"{limit} is not a finite number.")
    return Clock(limit)


_time_limit_flag = click.option(
    "--time-limit",
    "clock",
    type=click.FloatRange(min=0, min_open=True),
    callback=_start_clock,
    metavar="SECONDS",
    help="Stop the command after this long, and write what was found, labelled incomplete.",
)
_SOLVER_FLAGS = (
    click.option(
        "--method",
        type=click.Choice(get_args(Method)),
        default=_DEFAULTS.method,
        show_default=True,
        help="How reliability is computed. Auto is exact where it can be, and else estimates.",
    ),
    click.option(
        "--cut-order",
        type=click.IntRange(min=1),
        metavar="N",
        help="With cut-sets: ignore cuts of more than N components.",
    ),
    click.option(
        "--samples",
        type=click.IntRange(min=2),
        metavar="N",
        default=_DEFAULTS.samples,
        show_default=True,
        help="For an estimate: the most states to draw at a time.",
    ),
    click.option(
        "--seed",
        type=click.IntRange(min=0),
        metavar="N",
        default=_DEFAULTS.seed,
        show_default=True,
        help="For an estimate: the random seed.",
    ),
    click.option(
        "--bound",
        type=click.Choice(get_args(Bound)),
        default=_DEFAULTS.bound,
        show_default=True,
        help="How to search. The answer is the same, and auto finds the quickest way.",
    ),
    click.option(
        "--tolerance",
        callback=_tolerance,
        metavar="SHARE",
        default=str(_DEFAULTS.tolerance),
        help="Find a smaller set, within this relative expected loss, such as 0.01 or 1%.",
    ),
    _time_limit_flag,
)


def solver_flags(command: Command) -> Command:
    """Give a command a flag for each of the `Options`.

    The command receives these and the `case_flags` together, as `settings`.
    """

    @functools.wraps(command)
    def with_settings(**values: Any) -> Any:
        values["time_limit"] = values["clock"].limit
        values["options"] = options = _pop_dataclass(Options, values)
        _refuse_idle_flags(options)
        settings = _pop_dataclass(Settings, values)
        return command(settings=settings, **values)

    decorated: Command = with_settings
    for flag in reversed(_SOLVER_FLAGS):
        decorated = flag(decorated)
    return decorated


def flags_without_search(command: Command) -> Command:
    """Give a command that chooses no actions the flags that bear on it, as `settings`."""

    @functools.wraps(command)
    def with_settings(**values: Any) -> Any:
        values.update(budget=None, budgets=None, options=Options(time_limit=values["clock"].limit))
        return command(settings=_pop_dataclass(Settings, values), **values)

    return _analysis_flag(set_flag(_time_limit_flag(with_settings)))


def _pop_dataclass(kind: Any, values: dict[str, Any]) -> Any:
    """Build a dataclass from the values that are named after its fields, and remove those."""
    return kind(**{field.name: values.pop(field.name) for field in fields(kind)})


def _refuse_idle_flags(options: Options) -> None:
    """Refuse a flag that the chosen method would ignore, such as --seed with --method exact."""
    context = click.get_current_context()
    for name, methods in _NEEDS_METHOD.items():
        given = context.get_parameter_source(name) is not ParameterSource.DEFAULT
        if given and options.method not in methods:
            method = joined(methods, "or")
            raise click.UsageError(f"--{name.replace('_', '-')} needs --method {method}.")


def worker_flags(command: Command) -> Command:
    """Give a command --jobs and --scheduler, and pass it the open `workers` that they name."""

    @click.option(
        "--jobs",
        "-j",
        type=click.IntRange(min=1),
        metavar="N",
        help="Spread the work over N processes.  [default: 1]",
    )
    @click.option(
        "--scheduler", metavar="ADDRESS", help="Do the work on the Dask cluster at this address."
    )
    @functools.wraps(command)
    def with_workers(jobs: int | None, scheduler: str | None, **values: Any) -> Any:
        if scheduler is not None and jobs is not None:
            raise click.UsageError("give --jobs or --scheduler, not both.")
        if scheduler is not None and not scheduler.strip():
            raise click.UsageError("--scheduler needs an address, as in tcp://HOST:8786.")
        with open_workers(jobs or 1, scheduler) as workers:
            return command(workers=workers, **values)

    return with_workers


def outage_worker_flags(command: Command) -> Command:
    """Give a command --jobs and --scheduler, whose workers solve the states of its estimates."""

    @worker_flags
    @functools.wraps(command)
    def with_spreading(workers: Workers, **values: Any) -> Any:
        with spreading(workers):
            return command(**values)

    return with_spreading
