import random

import pytest
from support import random_network

from bpnc.base.layout import layered


@pytest.mark.parametrize("seed", range(10))
def test_a_long_arc_runs_straight_down_between_the_vertices(seed):
    rng = random.Random(seed)
    parents = random_network(rng, 25, least=15).parents
    sizes = {name: (rng.uniform(20, 200), rng.uniform(20, 90)) for name in parents}
    layout = layered(parents, sizes)
    assert layout.bends
    for (parent, child), [(x, top), (x_below, bottom)] in layout.bends.items():
        assert x == x_below
        assert layout.centres[parent][1] < top < bottom < layout.centres[child][1]
        for name, centre in layout.centres.items():
            assert not top < centre[1] < bottom or abs(centre[0] - x) > sizes[name][0] / 2


def test_a_dashed_arc_shares_no_lane_with_a_solid_one():
    parents = {"A": (), "B": ("A",), "Solid": ("A", "B"), "Dashed": ("A", "B")}
    bends = layered(parents, dict.fromkeys(parents, (50, 20)), dashed=["Dashed"]).bends
    assert abs(bends["A", "Solid"][0][0] - bends["A", "Dashed"][0][0]) > 5
