# Two switches in parallel, fortified in part or perfectly: the paper's Figure 6.
#
# From de la Barra, Salo, Olander, Barker and Kangaspunta, arXiv 2501.06279, section 4.3.5.
#
#       2
#     /   \
#   1       4
#     \   /
#       3

name: Two switches in parallel

network:
  terminals: [1, 4]
  failure_probability: 0.1
  edges: [[1, 2], [2, 4], [1, 3], [3, 4]]

objectives:
  1-4: {connect: [1, 4]}

analyses:
  # Each action still helps after the other, so all four portfolios are cost-efficient.
  imperfect:
    actions:
      - {each: nodes, cost: 1, factor: 0.5}

  # One switch that cannot fail keeps the route open, so paying for both is waste.
  perfect:
    actions:
      - {each: nodes, cost: 1, failure_probability: 0}
