"""What fortify and its peers share of a grid, whose nodes are numbered row by row."""

NODE_FAILS = 0.01
EDGE_FAILS = 0.1


def grid_edges(rows: int, columns: int) -> list[tuple[int, int]]:
    count = rows * columns
    along = [(node, node + 1) for node in range(count) if (node + 1) % columns]
    return sorted(along + [(node, node + columns) for node in range(count - columns)])


def grid_terminals(side: int, joined: str) -> list[int]:
    """The nodes to connect: `all`, or two `corners`."""
    return list(range(side * side)) if joined == "all" else [0, side * side - 1]
