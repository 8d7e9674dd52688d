"""The vertices of a part of the simplex, in exact arithmetic."""

from collections.abc import Sequence
from fractions import Fraction
from math import comb, log

from fortify.model.errors import LimitError

Point = tuple[Fraction, ...]
Row = Sequence[Fraction]
"""A limit and then coefficients: coefficients times the point is at most the limit."""

MOST_VERTICES = 2000


def simplex_vertices(dimension: int, rows: Sequence[Row], advice: str) -> list[Point]:
    """The points with non-negative coordinates that sum to 1 and meet the rows, as vertices.

    Raises LimitError, with the advice, when they are too many.
    """
    vertices = [tuple(Fraction(i == j) for j in range(dimension)) for i in range(dimension)]
    # cddlib cannot be stopped, so where the count might explode the rows go in a few at a time.
    safe = _most_vertices(dimension - 1, dimension + len(rows)) <= MOST_VERTICES
    taken = 0
    while taken < len(rows) and vertices:
        if len(vertices) > MOST_VERTICES:
            raise LimitError(f"more than {MOST_VERTICES:,} vertices would be needed; {advice}")
        taken += len(rows) if safe else max(1, int(log(MOST_VERTICES / len(vertices), 3)))
        vertices = _enumerate(dimension, rows[:taken])
    return sorted(vertices, reverse=True)


def _most_vertices(dimension: int, facets: int) -> int:
    """McMullen's upper bound."""
    return sum(comb(facets - (dimension + k) // 2, facets - dimension) for k in (1, 2))


def _enumerate(dimension: int, rows: Sequence[Row]) -> list[Point]:
    """Ask whichever pycddlib is installed. Its float mode can lose vertices without a word."""
    import cdd

    total = [1, *[-1] * dimension]
    signs = [[0, *(int(i == j) for j in range(dimension))] for i in range(dimension)]
    matrix = [total, *signs, *([limit, *(-c for c in row)] for limit, *row in rows)]
    if hasattr(cdd, "matrix_from_array"):
        from cdd import gmp

        system = gmp.matrix_from_array(matrix, lin_set={0}, rep_type=cdd.RepType.INEQUALITY)
        generators = gmp.copy_generators(gmp.polyhedron_from_matrix(system)).array
    else:
        system = cdd.Matrix(matrix, number_type="fraction")
        system.rep_type = cdd.RepType.INEQUALITY
        system.lin_set = frozenset({0})
        generators = cdd.Polyhedron(system).get_generators()
    return [tuple(Fraction(value) for value in generator[1:]) for generator in generators]
