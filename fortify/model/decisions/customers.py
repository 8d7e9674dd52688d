"""Who is worst off under the `served` objectives."""

from fortify.model.case import Analysis
from fortify.model.objective import Served
from fortify.model.result import AnalysisResult, Customer


def served(analysis: Analysis) -> list[Served]:
    return [one for one in analysis.objectives if isinstance(one, Served)]


def lacks_customers(found: AnalysisResult) -> bool:
    """Whether a limit was reached before their reliabilities were worked out."""
    return bool(served(found.analysis)) and not found.customers


def customer_name(found: AnalysisResult, customer: Customer) -> str:
    """Its id, with its objective if there are several."""
    several = len(served(found.analysis)) > 1
    return f"{customer.id} ({customer.objective})" if several else customer.id
