# Uses nearly every key, for the tests of the schema and for fuzzing.
name: Everything
version: 1
network:
  terminals: [A, B]
  failure_probability: 1%
  coordinates: {latitude: 60, longitude: 25}
  nodes:
    V1: {sides: [[A], [V2, bridge]], position: [1, 0.5]}
    V2: {passages: [[V1, 7], [V1, C]], failure_probability: 0.02}
    C: {terminal: yes}
  edges:
    - [A, V1]
    - [V1, V2]
    - [V2, 7]
    - [V2, C]
    - {id: bridge, between: [V1, 7], fragility: {median: 0.6, dispersion: 0.5},
       failure_probability: 1e-3, capacity: 2, length: 0.4}
    - {from: 7, to: B, via: '2 1, 3 1.5'}
objectives:
  AB: {connect: [A, B]}
  fed: {supply: 7, from_any: [A, C]}
  exits: {degree: V1, at_least: 2}
  through: {flow: [A, B]}
  near: {efficiency: terminals}
actions:
  - {each: nodes, prefix: fix-, cost: 1, factor: 0.5}
  - {id: heating, protects: [V1, V2], cost: 1.5, factor: 0.7}
  - {id: renew, protects: bridge, cost: 3, failure_probability: 0}
  - {id: raise, protects: bridge, cost: 2, strength: 1.5, only_in: [flood]}
interactions:
  - {actions: [heating, renew], cost: -0.5, protects: [V1], factor: 0.9}
budget: 5
budgets: [2, 5]
constraints:
  - fix-V1 + heating <= 1
  - {at_most_one: [fix-V2, heating]}
  - {action: renew, requires: [fix-7]}
  - {decided: [fix-7]}
  - {ruled_out: fix-V1}
preferences: [AB >= 2 * (fed + exits)]
requirements: {AB: 0.9}
scenarios:
  calm: {probability: [0.8, 0.9]}
  snow: {factor: 5, factors: {bridge: 2}}
  flood: {return_period: 50, duration: 2 days, intensities: {bridge: 0.4}, failure_probabilities: {V2: 0.3}}
risk:
  - {value_at_risk: 0.5, tail: 0.1}
  - {conditional_value_at_risk: 0.5, tail: 0.2}
analyses:
  open: {}
  fixed: {weights: {AB: [4, 6], fed: 1}, requirements: 0.5, budget: none}
  traffic: {volumes: [{from: A, to: C, volume: 12, id: AC}]}
