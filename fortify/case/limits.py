"""How much input is accepted. Each limit is many times what a national network needs."""

FILE_BYTES = 8 * 2**20
UNPACKED_WORKBOOK_BYTES = 64 * 2**20
VALUES = 1_000_000  # in one file, with every alias expanded
CHARACTERS_PER_VALUE = 20  # long text counts as several values
NESTING = 32
NODES_AND_EDGES = 200_000
EDGES_AT_RULED_NODE = 100
ACTIONS = 100_000
OBJECTIVES = 10_000
SCENARIOS = 1_000
ANALYSES = 1_000
STATION_DEPTH = 8
ID_LENGTH = 200
NOTE_LENGTH = 10_000
STATEMENT_LENGTH = 100_000
FINDINGS = 500

# Beyond these the case is still read, but some warnings about routes are not looked for.
ROUTE_CHECK_STEPS = 300_000  # route searches times edges
ROUTE_CHECKS_PER_OBJECTIVE = 100
