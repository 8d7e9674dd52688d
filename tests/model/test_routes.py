from fortify.model.routes import RouteGraph
from tests.networks import between

LEGS = [("S", "v"), ("T", "v"), ("v", "toe")]
SWITCH = {"v": [("S", "toe"), ("T", "toe")]}


def routes(pairs):
    return RouteGraph(between(pairs, passages=SWITCH).network).between(["S"], "T")


def test_no_route_runs_from_one_leg_of_a_switch_into_the_other():
    assert not routes(LEGS).exists


def test_a_train_cannot_turn_back_at_a_plain_junction():
    assert not routes([*LEGS, ("toe", "x"), ("toe", "y")]).exists


def test_a_loop_turns_a_train_and_a_siding_plays_no_part():
    loop = [("toe", "x"), ("x", "y"), ("y", "toe"), ("y", "siding")]
    assert routes([*LEGS, *loop]).components == {"v", "toe", "x", "y"}
