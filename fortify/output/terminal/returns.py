"""What one portfolio saves and is worth, in words."""

from fortify.model.case import Analysis
from fortify.model.result import Portfolio
from fortify.text.money import figure, money


def returns(portfolio: Portfolio, analysis: Analysis) -> list[str]:
    """A paragraph, or none without outage costs."""
    priced, terms = portfolio.money, analysis.appraisal
    if priced is None or not portfolio.actions:
        return []
    text = f"It saves {money(priced.yearly_saving, analysis.currency)} a year."
    if terms and priced.npv:
        ratio = f" and its benefit-cost ratio {figure(priced.bcr)}" if priced.bcr else ""
        text += (
            f" Over {figure(terms.years)} years at {figure(100 * terms.discount_rate)}%, its net "
            f"present value is {money(priced.npv, analysis.currency)}{ratio}."
        )
    return [text]
