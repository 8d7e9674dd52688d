"""Choosing the method of an analysis: diagrams where they are affordable, and else an estimate."""

from fortify.model.case import Analysis
from fortify.model.errors import CaseError, Finding, LimitError
from fortify.model.options import Options
from fortify.reliability.interface import Tick
from fortify.study.methods import (
    Compiled,
    CompileInput,
    Resources,
    compile_diagrams,
    compile_input,
    why_not_compiled,
)
from fortify.weights.weight_set import WeightSet, has_many_ranges


class Compiler:
    """Compiles or estimates one analysis after another, and reuses the latest where it can.

    To *compile* is to build decision diagrams, and to *estimate* is to solve some states of the
    network instead. The latest outcome of each is kept with its input. For a compilation that was
    too much work, the outcome is the reason, so that it is not tried again.
    """

    def __init__(self, resources: Resources | None = None) -> None:
        self.resources = resources or Resources()
        self._latest: tuple[CompileInput, Compiled | str] | None = None
        self._latest_estimate: tuple[CompileInput, Compiled] | None = None

    def compile(
        self, analysis: Analysis, weights: WeightSet, options: Options, tick: Tick
    ) -> Compiled:
        """Return the losses of the objectives and the risk limits, by the method of the options.

        The methods `outages` and `sampling` always estimate. The others do so only if an objective
        has no diagram, or if `auto` gives up compiling. The result then has the `reason`.
        """
        reason = ""
        may_compile = options.method not in ("outages", "sampling")
        if may_compile and (obstacle := why_not_compiled(analysis)):
            reason = obstacle
        elif may_compile:
            given = compile_input(analysis, weights, options)
            if not self._latest or self._latest[0] != given:
                self._latest = given, _compiled_or_reason(given, tick)
            if isinstance(outcome := self._latest[1], Compiled):
                return outcome
            reason = outcome
        from fortify.study.estimation import estimated

        given = compile_input(analysis, weights, options, to_estimate=True)
        if not self._latest_estimate or self._latest_estimate[0] != given:
            self._latest_estimate = given, estimated(given, self.resources, tick)
        return self._latest_estimate[1]._replace(reason=reason)


def _compiled_or_reason(given: CompileInput, tick: Tick) -> Compiled | str:
    """Compile exactly. With the method `auto`, return instead why that is too much work.

    Raises LimitError if `network.ranges` has any failure probability that is given as a range,
    because no estimate can then stand in.
    """
    try:
        return compile_diagrams(given, tick)
    except LimitError as error:
        tick(0.0)  # This raises again if it was the clock or Ctrl-C that stopped the work.
        if given.options.method != "auto":
            raise
        # What follows the semicolon is advice to the user, and not the reason.
        reason = str(error).partition(";")[0]
        if given.network.ranges:
            raise LimitError(
                f"{reason}, and an estimate cannot compare portfolios over ranges of "
                "probabilities; give single values, and vary them with `fortify sweep`"
            ) from None
        return reason


def check_options(analysis: Analysis, options: Options) -> None:
    """Raise CaseError if the analysis cannot be solved in the way asked for."""
    may_be_exact = options.method in ("auto", "exact")
    if obstacle := why_not_compiled(analysis):
        _check_options_without_diagrams(analysis, options, obstacle)
    if options.bound == "layered" and (analysis.risk or not may_be_exact):
        cause = f"the risk limits of analysis '{analysis.name}'"
        cause = cause if may_be_exact else f"--method {options.method}"
        message = f"--bound layered cannot be used with {cause}. Use --bound auto, which can."
        raise CaseError([Finding(message)])
    if analysis.network.ranges and not may_be_exact:
        message = (
            f"analysis '{analysis.name}' has ranges of probabilities, and --method "
            f"{options.method} cannot compare portfolios over them. Use --method exact, or give "
            "single values."
        )
        raise CaseError([Finding(message)])
    if not analysis.risk:
        return
    if options.method == "cut-sets":
        fault = "cut sets do not tell how the objectives fail together. Use --method auto."
    elif has_many_ranges(analysis):
        fault = (
            "they are checked at each vertex of the weights, and so many ranges have too many. "
            "Give more of the weights as single numbers."
        )
    else:
        return
    raise CaseError([Finding(f"analysis '{analysis.name}' has risk limits, but {fault}")])


def _check_options_without_diagrams(analysis: Analysis, options: Options, obstacle: str) -> None:
    """Raise CaseError for what needs the decision diagrams that the `obstacle` rules out."""
    if options.bound == "layered":
        message = f"--bound layered cannot be used, as {obstacle}. Use --bound auto, which can."
        raise CaseError([Finding(message)])
    if options.method == "cut-sets":
        message = f"--method cut-sets cannot be used, as {obstacle}. Use --method auto, which can."
        raise CaseError([Finding(message)])
    if analysis.network.ranges:
        message = (
            f"portfolios cannot be compared over ranges of probabilities, as {obstacle}. "
            "Give single values, and vary them with `fortify sweep`."
        )
        raise CaseError([Finding(message)])
