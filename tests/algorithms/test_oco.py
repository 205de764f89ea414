import numpy as np

from l2proc.algorithms.oco.screen import trickle_down


def test_trickle_down_stops_at_the_first_member_whose_amount_is_too_great_for_the_next():
    def member(number):
        return lambda inputs: {
            "liquid_water_path": inputs["amount"].copy(),
            "ice_water_path": 0 * inputs["amount"],
            "by": np.full(inputs["amount"].size, number),
        }

    outputs = trickle_down([member(i) for i in range(4)], {"amount": np.array([500, 0.2, 100, 5])})
    assert outputs["hierarchy_member"].tolist() == outputs["by"].tolist() == [3, 0, 2, 1]
