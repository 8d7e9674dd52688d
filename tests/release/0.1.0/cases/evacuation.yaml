# Evacuating a town by road: supply, degree, flow and efficiency as objectives.
#
#   Town ---- Bridge ------ Shelter
#    |  \       |              |
#    |   `--- Square           |
#    |          |              |
#   Ford ---- Hospital ------ Hill --- Store
#
# The layout and all the figures are illustrative.

name: Evacuation

network:
  terminals: [Town, Shelter, Hospital, Store]
  failure_probability: 0.03
  nodes:
    Ford: {failure_probability: 0.15}
  edges:
    # Capacities are vehicles an hour, and lengths kilometres. Only their ratios matter.
    - {between: [Town, Bridge], capacity: 900, length: 2}
    - {between: [Town, Square], capacity: 600, length: 1.5}
    - {between: [Town, Ford], capacity: 300, length: 3}
    - {between: [Square, Bridge], capacity: 600, length: 1}
    - {between: [Square, Hospital], capacity: 600, length: 2}
    - {from: Ford, to: Hospital, capacity: 300, length: 2}
    - {between: [Hospital, Hill], capacity: 900, length: 4}
    - {between: [Hill, Shelter], capacity: 900, length: 3}
    - {between: [Hill, Store], capacity: 300, length: 1}
    - {id: highway, between: [Bridge, Shelter], capacity: 1200, length: 5, failure_probability: 0.08}

objectives:
  # Met or not: the hospital can be reached from at least one place that has medicines.
  medicines: {supply: Hospital, from_any: [Store, Shelter]}
  # Met or not: at least two of the three roads out of town are open.
  exits: {degree: Town, at_least: 2}
  # Graded: how many vehicles an hour can reach the shelter.
  throughput: {flow: [Town, Shelter]}
  # Graded: how short the ways between these places are.
  access: {efficiency: [Town, Hospital, Shelter]}

actions:
  - {each: nodes, cost: 1, factor: 0.3}
  - {id: embankment, protects: [highway], cost: 2, factor: 0.2}

budget: 4

preferences:
  - throughput >= exits >= access
  - throughput >= medicines >= 0.1

requirements: {medicines: 0.997}
