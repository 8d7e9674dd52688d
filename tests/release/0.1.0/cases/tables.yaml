name: Every column
network:
  failure_probability: 0.01
  nodes: nodes.csv
  edges: edges.csv
actions: actions.csv
volumes: volumes.csv
analyses:
  listed: {}
  matrix: {volumes: matrix.csv}
  graded:
    objectives: {flow: {flow: [West, East]}, near: {efficiency: [West, East, V3]}}
    preferences: []
