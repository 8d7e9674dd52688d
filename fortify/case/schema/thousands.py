"""Amounts such as 20.000, whose point was read as a decimal point but may set off thousands."""

from fortify.case.files import ReadContext
from fortify.case.schema.numbers import decimal_mark, doubtful_mark, show_number
from fortify.case.tree import Settled


def check_thousands(context: ReadContext) -> None:
    """Warn once for each kind of amount in a file, unless others of the kind have decimals.

    Three decimals are suspicious if they end in a needless zero, or stand beside whole hundreds.
    """
    for amounts in context.amounts.values():
        doubtful = [
            amount
            for amount in amounts
            if doubtful_mark(amount) == "." and "%" not in amount and type(amount) is not Settled
        ]
        if not doubtful or any(decimal_mark(amount) == "." for amount in amounts):
            continue
        hundreds = any(amount.isdigit() and len(amount) >= 3 for amount in amounts)
        if first := next((one for one in doubtful if hundreds or one.endswith("0")), None):
            others = f", and {len(doubtful) - 1} more like it" if doubtful[1:] else ""
            value = show_number(float(first))
            context.log.warn(
                first.where,
                "thousands point",
                f"'{first}' is read as {value}{others}. Write {first.replace('.', '')} if the "
                f"point sets off thousands, or {value if first.endswith('0') else first + '0'} "
                "if it does not.",
            )
