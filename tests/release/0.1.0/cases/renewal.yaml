# Renewing a junction: rival options, a new track, constraints and synergies.
#
#                    .......... bypass ..........
#                   :                            :
#   West --- V1 --- V2 -------- bridge -------- V3 --- V4 --- East
#                                                       \
#                                                        Port
#
# The layout and all the figures are illustrative.

name: Junction renewal

network:
  terminals: [West, East, Port]
  failure_probability: 0.02
  nodes:
    V2: {sides: [[V1], [bridge, bypass]]}
    V3: {sides: [[bridge, bypass], [V4]]}
    V4: {sides: [[V3], [East, Port]], failure_probability: 0.04}
  edges:
    - [West, V1]
    - [V1, V2]
    - {id: bridge, between: [V2, V3], failure_probability: 0.05}
    # A track that is not built yet is one that has failed for certain.
    - {id: bypass, between: [V2, V3], failure_probability: 1}
    - [V3, V4]
    - [V4, East]
    - {id: port-line, between: [V4, Port], failure_probability: 0.03}

objectives:
  passengers: {connect: [West, East]}
  freight: {connect: [West, Port]}

actions:
  # Two options for every switch: an overhaul halves its probability, a renewal sets a new one.
  - {each: nodes, prefix: overhaul-, cost: 1, factor: 0.5}
  - {each: nodes, prefix: renew-, cost: 2.5, failure_probability: 0.004}
  # One action on many components.
  - {id: monitoring, protects: [V1, V2, V3, V4], cost: 2, factor: 0.75}
  - {id: repair-bridge, protects: [bridge], cost: 3, failure_probability: 0.02}
  - {id: build-bypass, protects: [bypass], cost: 4, failure_probability: 0.01}
  - {id: drain-port-line, protects: [port-line], cost: 1.5, factor: 0.4}
  # This one protects nothing. It matters through a constraint.
  - {id: permit, cost: 0.5}

interactions:
  # One closure of the line serves both renewals.
  - {actions: [renew-V2, renew-V3], cost: -1}
  # Two sites on one river get in each other's way.
  - {actions: [repair-bridge, build-bypass], cost: 0.5}
  # Monitoring does more for a switch that is built for it.
  - {actions: [renew-V4, monitoring], protects: [V4], factor: 0.5}

budget: 14

constraints:
  - {at_most_one: [overhaul-V2, renew-V2]}
  - {at_most_one: [overhaul-V3, renew-V3]}
  - {at_most_one: [overhaul-V4, renew-V4]}
  - {action: build-bypass, requires: [permit]}
  - {decided: [overhaul-V1]}
  - {ruled_out: [renew-V1]}
  # Any linear statement will do: there are crews for two large jobs.
  - renew-V4 + repair-bridge + build-bypass <= 2

preferences:
  - freight <= passengers <= 4 * freight
