# With line.yaml and tables.yaml, this uses every key of format 1.
name: Every key
notes: [The figures are made up., So is the place.]
version: 1
network:
  terminals: [A, B]
  failure_probability: 1%
  nodes:
    V1: {sides: [[A], [V2, bridge]], position: [1, 0.5]}
    V2: {passages: [[V1, 7], [V1, C]], failure_probability: 0.02}
    7: {failure_probability: 3/200}
    C: {terminal: yes}
  edges:
    - [A, V1]
    - {between: [V1, V2], failure_probability: 0.004}
    - [V2, 7]
    - [V2, C]
    - {id: bridge, between: [V1, 7], failure_probability: 3e-2, capacity: 2, length: 0.4}
    - {id: exit, from: 7, to: B, failure_probability: 0.002, capacity: 3, length: 2}
objectives:
  AB: {connect: [A, B]}
  fed: {supply: 7, from_any: [A, C]}
  exits: {degree: V1, at_least: 3}
  through: {flow: [A, B]}
  near: {efficiency: terminals}
actions:
  - each: nodes
    prefix: fix-
    cost: 1
    factor: 0.5
    except: {fix-V2: {cost: 0.7, factor: 0.4}, fix-7: {failure_probability: 0.006}}
  - {each: edges, prefix: relay-, cost: 1.2, failure_probability: 0.001}
  - {id: heating, protects: [V1, V2], cost: 1.5, factor: 0.7}
  - {id: renew, protects: bridge, cost: 2, failure_probability: 0}
  - {id: permit, cost: 0.1}
interactions:
  - {actions: [heating, renew], cost: -0.5, protects: [V1], factor: 0.9}
  - {actions: [fix-V1, fix-7], protects: exit, failure_probability: 0.0005}
budget: 4
constraints:
  - fix-V1 + heating <= 1
  - {at_most_one: [relay-bridge, renew]}
  - {action: renew, requires: [permit]}
  - {decided: [permit]}
  - {ruled_out: relay-exit}
preferences: [AB >= 2 * (fed + exits), near <= 0.3]
requirements: {AB: 0.9}
scenarios:
  calm: {probability: [0.8, 0.9]}
  snow: {factor: 3, factors: {bridge: 2}}
  flood: {probability: 0.01, factors: {V2: 10}}
analyses:
  stated: {}
  fixed: {weights: {AB: [4, 6], fed: 1}, requirements: 0.5, budget: none}
  traffic: {volumes: [{from: A, to: C, volume: [10, 14], id: AC}, {from: A, to: B, volume: 30}]}
  careful:
    weights: {AB: 3, through: 1}
    risk:
      - {value_at_risk: 0.5, tail: 0.035}
      - {conditional_value_at_risk: 0.8, tail: 0.2}
