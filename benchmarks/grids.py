"""The edges of a grid whose nodes are numbered row by row."""


def grid_edges(rows: int, columns: int) -> list[tuple[int, int]]:
    count = rows * columns
    along = [(node, node + 1) for node in range(count) if (node + 1) % columns]
    return sorted(along + [(node, node + columns) for node in range(count - columns)])
