# Preparing for winter: scenarios, uncertain traffic and limits on risk.
#
#            V2 --- V3
#           /         \
#   South - V1 ------- V4 --- V5 --- North
#            \                  \
#             V6 --- Depot       Mine
#
# The layout and all the figures are illustrative.

name: Winter at a junction

network:
  terminals: [South, North, Mine, Depot]
  failure_probability: 0.01
  nodes:
    V1: {sides: [[South], [V2, V4, V6]]}
    V4: {sides: [[V1, V3], [V5]]}
    V5: {sides: [[V4], [North, Mine]]}
    V6: {failure_probability: 0.04}
  edges:
    - [South, V1]
    - {id: cutting, between: [V1, V4], failure_probability: 0.02}
    - [V1, V2]
    - [V2, V3]
    - [V3, V4]
    - [V4, V5]
    - [V5, North]
    - {id: mine-line, between: [V5, Mine], failure_probability: 0.03}
    - [V1, V6]
    - [V6, Depot]

objectives:
  main: {connect: [South, North]}
  ore: {connect: [South, Mine]}
  depot: {connect: [South, Depot]}

actions:
  - {each: nodes, prefix: heat-, cost: 1, factor: 0.4}
  - {id: snow-fence, protects: [cutting], cost: 1, factor: 0.3}
  - {id: plough, protects: [cutting, mine-line], cost: 2, factor: 0.3}

budget: 5

# Trains a week. A range says that the figure is known only roughly.
weights: {main: [180, 220], ore: [60, 140], depot: [70, 90]}

# Weather is a common cause: it raises many probabilities at once. Within one scenario,
# components still fail independently. The probabilities of scenarios sum to 1.
scenarios:
  mild: {}
  frost: {probability: 0.2, factor: 2}
  snowstorm: {probability: [0.05, 0.1], factor: 4, factors: {cutting: 5, mine-line: 2}}

analyses:
  expected: {}

  # Half of the traffic or more must get through, with a probability of 0.975.
  value-at-risk:
    risk: [{value_at_risk: 0.5, tail: 0.025}]

  # Over the worst tenth of outcomes, 60% of the traffic must get through on average.
  tail-mean:
    risk: [{conditional_value_at_risk: 0.6, tail: 0.1}]

  # With no probabilities, a portfolio dominates another only if it does so in every scenario.
  any-weather:
    scenarios:
      mild: {}
      snowstorm: {factor: 4, factors: {cutting: 5, mine-line: 2}}
