"""Phrases that the terminal and the files share, so that they never disagree."""

from decimal import ROUND_UP, Context

from fortify.model.options import Options
from fortify.model.result import AnalysisResult, Portfolio, UnmetRequirement
from fortify.output.numbers import SIGNIFICANT_DIGITS, counted, full


def status(found: AnalysisResult, options: Options) -> str:
    """The word `exact`, or each way in which the answer is not."""
    labels = [] if found.complete else ["incomplete"]
    if options.method != "exact":
        labels.append(options.method)
    if options.tolerance:
        labels.append("tolerance")
    return " + ".join(labels) or "exact"


def approximations(options: Options) -> list[str]:
    """A sentence for each option that gives up the exact answer."""
    sentences = []
    if options.method == "cut-sets":
        limit = ""
        if options.cut_order is not None:
            limit = f", over cuts of at most {counted(options.cut_order, 'component')}"
        sentences.append(f"Not exact: reliabilities come from the minimal cut bound{limit}.")
    if options.method == "sampling":
        sentences.append(
            f"Not exact: reliabilities are estimated from {counted(options.samples, 'sample')} "
            f"(seed {options.seed}). portfolios.csv has their 95% confidence intervals."
        )
    if options.tolerance:
        sentences.append(
            "Not exact: counts and core indices describe a smaller set, which comes within "
            f"{full(100 * options.tolerance)}% in expected loss of every cost-efficient portfolio."
        )
    return sentences


def shortcomings(found: AnalysisResult) -> list[str]:
    """Sentences that say why an analysis is incomplete or has no portfolio; else none."""
    if found.stopped is not None:
        sentences = [f"Incomplete: {found.stopped.rstrip('.')}."]
        if found.gap is not None:
            gap = Context(prec=3, rounding=ROUND_UP).create_decimal(full(100 * found.gap))
            sentences.append(
                f"Expected loss is at most {gap:f}% above that of any missed portfolio."
            )
        return sentences
    if found.classes:
        return []
    return [_unmet(unmet) for unmet in found.unmet] or [
        "No portfolio meets the constraints within the budget."
    ]


def _unmet(unmet: UnmetRequirement) -> str:
    required = full(unmet.required)
    if float(full(unmet.best)) >= float(required):
        return (
            f"{unmet.name} must reach {required}. It can reach {unmet.best:.6g}, "
            "but not together with the other requirements."
        )
    # Rounding must not lift the best value to the requirement that it misses.
    roundings = (f"{unmet.best:.{digits}g}" for digits in range(6, SIGNIFICANT_DIGITS + 1))
    best = next(text for text in roundings if float(text) < float(required))
    return f"{unmet.name} must reach {required}, but the best within reach is {best}."


def choices(found: AnalysisResult, portfolio: Portfolio) -> str:
    """A class of tied portfolios, as in `V611 + any 2 of V638, V640, V642`."""
    fixed: list[str] = []
    free = []
    for number, group in found.choices(portfolio):
        if number == len(group):
            fixed += group
        else:
            free.append(f"any {number} of {', '.join(group)}")
    return " + ".join([*sorted(fixed, key=portfolio.actions.index), *free])
