# Siilinjärvi railway station: 22 components, three connections, four analyses.
#
# Which switches should be fortified so that trains get through between the three lines that
# meet here? To model a station of your own, copy this file and change it from the top down.
#
# The question, the probabilities and the costs are the illustrative ones of de la Barra, Salo,
# Olander, Barker and Kangaspunta, arXiv 2501.06279. The layout is derived from the track geometry
# published with an Aalto University thesis (github.com/peloe1/reinforcing-large-networks), less
# the sidings that lead nowhere. Its turning rules are inferred from the tracks' bearings, so it
# is realistic but not authoritative.

name: Siilinjärvi station

# Notes are shown with the results, and in the report.
notes:
  - Probabilities and costs are illustrative (arXiv 2501.06279).
  - Layout derived from github.com/peloe1/reinforcing-large-networks.

network:
  # Where lines leave the station. Terminals do not fail.
  terminals: [A, B, C]

  # The chance that any other node is out of order during the period being planned.
  failure_probability: 0.01

  # Only nodes with something to say need an entry. A position is for drawing only.
  nodes:
    A: {position: [18, 0]}
    B: {position: [20, 3]}
    C: {position: [0, 0]}
    Siding: {failure_probability: 0, position: [18, 5]}

    # A train enters a switch by one side and leaves by the other. At V611 it can run between
    # C and V612 or between C and V613, but it cannot turn from V612 into V613.
    V611: {sides: [[C], [V612, V613]], position: [1, 0]}
    V612: {sides: [[V611, V614], [V632]], position: [13, 0]}
    V613: {sides: [[V611], [V615, V616]], position: [2, 1]}
    V614: {sides: [[V612], [V616, V666]], position: [12, 1]}
    V615: {sides: [[V613], [V617, V622]], position: [3, 2]}
    V616: {sides: [[V613], [V614, V666]], position: [10, 1]}
    V617: {sides: [[V615], [V619, V624]], position: [4, 3]}
    V618: {sides: [[V638], [V620, V666]], position: [12, 2]}
    V619: {sides: [[V626], [V617]], position: [5, 4]}
    V620: {sides: [[V618, V666], [V622]], position: [10, 2]}
    V622: {sides: [[V615, V624], [V620]], position: [9, 2]}
    V624: {sides: [[V622], [V617, V628]], position: [8, 3]}
    V626: {sides: [[V619], [V628]], position: [6, 4]}
    V628: {sides: [[V624], [V626]], position: [7, 4]}
    V632: {sides: [[A], [V612, V634]], position: [16, 0]}
    V634: {sides: [[V632], [V636]], position: [15, 1]}
    V636: {sides: [[V638], [V634]], position: [15, 2]}
    V638: {sides: [[V618, V636], [V640]], position: [16, 3]}
    V640: {sides: [[V638], [V642, V644]], position: [17, 3]}
    V642: {sides: [[V640, V644], [B]], position: [19, 3]}
    V644: {sides: [[V640, V642], [Siding]], position: [18, 4]}

    # A diamond crossing: two tracks cross, and a train stays on its own.
    V666: {passages: [[V614, V620], [V616, V618]], position: [11, 1.5]}

  # The tracks. Written like this, they run both ways and do not fail.
  edges:
    - [A, V632]
    - [B, V642]
    - [C, V611]
    - [Siding, V644]
    - [V611, V612]
    - [V611, V613]
    - [V612, V614]
    - [V612, V632]
    - [V613, V615]
    - [V613, V616]
    - [V614, V616]
    - [V614, V666]
    - [V615, V617]
    - [V615, V622]
    - [V616, V666]
    - [V617, V619]
    - [V617, V624]
    - [V618, V620]
    - [V618, V638]
    - [V618, V666]
    - [V619, V626]
    - [V620, V622]
    - [V620, V666]
    - [V622, V624]
    - [V624, V628]
    - [V626, V628]
    - [V632, V634]
    - [V634, V636]
    - [V636, V638]
    - [V638, V640]
    - [V640, V642]
    - [V640, V644]
    - [V642, V644]

# What the station is for. An objective's reliability is the chance that its route is open.
objectives:
  AB: {connect: [A, B]}
  AC: {connect: [A, C]}
  BC: {connect: [B, C]}

# What can be bought: for each node that can fail, an action that halves its failure probability.
actions:
  - {each: nodes, cost: 1, factor: 0.5}

# The most that a portfolio may cost. Every smaller budget is answered too.
budget: 20

# The same station under four sets of priorities. Each analysis replaces the keys that it names.
analyses:
  # Any connection might be the one that matters most.
  no-preferences: {}

  # AB and AC each carry five times the trains of BC, so each weighs at least five times as much.
  traffic:
    preferences: [AB >= 5 * BC, AC >= 5 * BC]

  # The same, but no connection may be less reliable than 0.95, or than 0.96.
  traffic-95:
    preferences: [AB >= 5 * BC, AC >= 5 * BC]
    requirements: 0.95
  traffic-96:
    preferences: [AB >= 5 * BC, AC >= 5 * BC]
    requirements: 0.96
