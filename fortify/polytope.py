"""The vertices of a part of the simplex, in exact arithmetic."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import comb, log
from typing import Any

from fortify.model.errors import LimitError

Point = tuple[Fraction, ...]
Row = Sequence[Fraction]
"""A limit and then coefficients: coefficients times the point is at most the limit."""

MOST_VERTICES = 2000


def simplex_vertices(
    dimension: int, rows: Sequence[Row], advice: str, tick: Callable[[float], None] | None = None
) -> list[Point]:
    """The points with non-negative coordinates that sum to 1 and meet the rows, as vertices.

    Raises LimitError, with the advice, when they are too many.
    """
    vertices = [tuple(Fraction(i == j) for j in range(dimension)) for i in range(dimension)]
    # cddlib cannot be stopped, so where the count might explode the rows go in a few at a time.
    safe = _most_vertices(dimension - 1, dimension + len(rows)) <= MOST_VERTICES
    taken = 0
    while taken < len(rows) and vertices:
        if tick:
            tick(0.0)
        if len(vertices) > MOST_VERTICES:
            raise LimitError(f"more than {MOST_VERTICES:,} vertices would be needed; {advice}")
        taken += len(rows) if safe else max(1, int(log(MOST_VERTICES / len(vertices), 3)))
        generators = _ask_cdd(dimension, rows[:taken], vertices=True)
        vertices = [tuple(map(Fraction, one[1:])) for one in generators]
    return sorted(vertices, reverse=True)


def has_point(dimension: int, rows: Sequence[Row]) -> bool:
    """Whether any point of the simplex meets the rows. This is far quicker than the vertices."""
    return not rows or bool(_ask_cdd(dimension, rows, vertices=False))


def _most_vertices(dimension: int, facets: int) -> int:
    """McMullen's upper bound."""
    return sum(comb(facets - (dimension + k) // 2, facets - dimension) for k in (1, 2))


def _ask_cdd(dimension: int, rows: Sequence[Row], vertices: bool) -> Any:
    """The generators, or else just whether there are any, from either major version of pycddlib.

    The arithmetic is exact: the float mode can lose vertices without a word.
    """
    import cdd

    total = [1, *[-1] * dimension]
    signs = [[0, *(int(i == j) for j in range(dimension))] for i in range(dimension)]
    matrix = [total, *signs, *([limit, *(-c for c in row)] for limit, *row in rows)]
    if hasattr(cdd, "matrix_from_array"):
        from cdd import gmp

        system = gmp.matrix_from_array(matrix, lin_set={0}, rep_type=cdd.RepType.INEQUALITY)
        if vertices:
            return gmp.copy_generators(gmp.polyhedron_from_matrix(system)).array
        system.obj_type = cdd.LPObjType.MAX
        gmp.linprog_solve(program := gmp.linprog_from_matrix(system))
    else:
        system = cdd.Matrix(matrix, number_type="fraction")
        system.rep_type, system.lin_set = cdd.RepType.INEQUALITY, frozenset({0})
        if vertices:
            return cdd.Polyhedron(system).get_generators()
        system.obj_type = cdd.LPObjType.MAX
        (program := cdd.LinProg(system)).solve()
    return program.status == cdd.LPStatusType.OPTIMAL
