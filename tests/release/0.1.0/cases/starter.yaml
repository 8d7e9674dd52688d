# A passing loop: the least that a case needs, to grow into your own.
#
#   West --- V1 --- V2 --- East
#              \    /
#                V3

name: Passing loop

network:
  terminals: [West, East]     # where the network ends; these do not fail
  failure_probability: 0.01   # of every other node
  edges:
    - [West, V1]
    - {id: main-track, between: [V1, V2], failure_probability: 0.05}
    - [V1, V3]
    - [V3, V2]
    - [V2, East]

objectives:
  through: {connect: [West, East]}

actions:
  - {each: nodes, cost: 1, factor: 0.5}   # halve the failure probability of any one switch
  - {id: renew-track, protects: [main-track], cost: 1.5, failure_probability: 0.005}

budget: 4
