"""A model keeps its slots from release to release, so that its snapshots still fit."""

import json

import numpy as np
import rich_model


def test_a_released_snapshot_of_a_model_goes_on_as_it_did_in_that_release(engine):
    sim = rich_model.simulation(engine)
    sim.restore(rich_model.SNAPSHOT)
    outcome = rich_model.go_on(sim)
    for name, expected in json.loads(rich_model.OUTCOME.read_text()).items():
        np.testing.assert_allclose(outcome[name], expected, rtol=1e-12, err_msg=name)
    assert not sim.faults
