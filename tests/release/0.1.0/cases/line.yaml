name: Two loops
stations:
  North: starter.yaml
  South: starter.yaml
joins:
  - {between: [North.East, South.West], failure_probability: 0.001}
objectives:
  line: {connect: [North.West, South.East]}
  north: {connect: [North.West, North.East]}
constraints:
  - {at_most_one: [North.renew-track, South.renew-track]}
preferences: [line >= north]
budget: 3
