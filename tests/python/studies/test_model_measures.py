"""Measures and requirements, against the same worked out from a whole trace."""

import itertools
import math

import numpy as np
import pytest

import fbdsim

STEPS, RUNS, DT = 40, 300, 100
TIMES = np.arange(STEPS) * DT


def watch(build, engine):
    """A study of what `build` makes of two noises, and those noises as runs by steps."""
    model = fbdsim.Model()
    x, y = model.signal("x", fbdsim.normal_noise()), model.signal("y", fbdsim.normal_noise())
    built = build(x, y)
    (model.require if hasattr(built, "_text") else model.measure)("outcome", built)
    trace = fbdsim.Simulation(model, RUNS, dt=DT, engine="interp").run(STEPS, record=["x", "y"])
    return fbdsim.study(model, RUNS, duration=STEPS * DT, dt=DT, engine=engine), trace["x"].T, trace["y"].T


def first(holds):
    return TIMES[holds][0] if holds.any() else math.nan


def late_response(trigger, response, within):
    unanswered = [trigger[k] and not response[k : k + within // DT + 1].any() for k in range(STEPS)]
    time = first(np.array(unanswered)) + math.ceil(within / DT) * DT
    return time if time <= TIMES[-1] else math.nan


def short_spell(on, level, least):
    changes = np.flatnonzero(np.diff(np.r_[False, on]))
    ends = [end * DT for start, end in itertools.pairwise(changes) if on[start] == level and (end - start) * DT < least]
    return ends[0] if ends else math.nan


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda x, y: fbdsim.min(x), lambda x, y: x.min()),
        (lambda x, y: fbdsim.max(x, after=500, until=1500), lambda x, y: x[5:16].max()),
        (lambda x, y: fbdsim.mean(x, when=y > 0), lambda x, y: x[y > 0].mean()),
        (lambda x, y: fbdsim.integral(x, after=500, until=1500), lambda x, y: x[5:15].sum() / 10),
        (lambda x, y: fbdsim.iae(x, y), lambda x, y: abs(x - y).sum() / 10),
        (lambda x, y: fbdsim.count(x > 1), lambda x, y: (x > 1).sum()),
        (lambda x, y: fbdsim.count(fbdsim.rises(x > 0)), lambda x, y: (np.diff(1 * (x > 0), prepend=0) > 0).sum()),
        (lambda x, y: fbdsim.count(fbdsim.falls(x > 0)), lambda x, y: (np.diff(1 * (x > 0)) < 0).sum()),
        (lambda x, y: fbdsim.time_spent(x > 1), lambda x, y: (x > 1).sum() * DT),
        (lambda x, y: fbdsim.time_of_first(x > 2, after=300), lambda x, y: first((x > 2) & (TIMES >= 300))),
        (lambda x, y: fbdsim.overshoot(x, 0.5), lambda x, y: max(0, ((x - 0.5) * np.sign(0.5 - x[0])).max())),
        (
            lambda x, y: fbdsim.settling_time(x, 0, 1.8, after=1000),
            lambda x, y: first(np.array([k >= 10 and (abs(x[k:]) <= 1.8).all() for k in range(STEPS)])) - 1000,
        ),
        (lambda x, y: fbdsim.max(x - fbdsim.min(x)), lambda x, y: (x - np.minimum.accumulate(x)).max()),
    ],
)
def test_a_measure_equals_that_of_the_trace(engine, build, expected):
    result, xs, ys = watch(build, engine)
    assert result["outcome"] == pytest.approx(list(map(expected, xs, ys)), nan_ok=True)


@pytest.mark.parametrize(
    ("build", "failure"),
    [
        (lambda x, y: fbdsim.always(x < 2, after="1s"), lambda x, y: first((x >= 2) & (TIMES >= 1000))),
        (lambda x, y: fbdsim.never(x > 1.5, when=y > 0), lambda x, y: first((x > 1.5) & (y > 0))),
        (lambda x, y: fbdsim.eventually(x > 2), lambda x, y: math.nan if (x > 2).any() else 4000),
        (lambda x, y: fbdsim.eventually(x > 1, within=500), lambda x, y: math.nan if (x[:6] > 1).any() else 500),
        (lambda x, y: fbdsim.eventually(x > 1, until=550), lambda x, y: math.nan if (x[:6] > 1).any() else 600),
        (lambda x, y: fbdsim.at_end(x > 0), lambda x, y: math.nan if x[-1] > 0 else 4000),
        *(
            (lambda x, y, t=t: fbdsim.whenever(x > 1.5, y > 0, t), lambda x, y, t=t: late_response(x > 1.5, y > 0, t))
            for t in (0, 200, 250)
        ),
        (lambda x, y: fbdsim.min_on_time(x < 1.2, 300), lambda x, y: short_spell(x < 1.2, True, 300)),
        (lambda x, y: fbdsim.min_off_time(x > 1.2, 300), lambda x, y: short_spell(x > 1.2, False, 300)),
    ],
)
def test_a_requirement_fails_when_the_trace_says(engine, build, failure):
    result, xs, ys = watch(build, engine)
    expected = np.array(list(map(failure, xs, ys)))
    assert 0 < np.isnan(expected).sum() < RUNS
    assert (result["outcome"] == np.isnan(expected)).all()
    np.testing.assert_array_equal(result.failure_times("outcome"), expected)


def test_the_plant_is_timed_at_the_end_of_a_step_and_a_controller_at_its_scan(text):
    model = fbdsim.Model()
    plc = model.add(text("input x\noutput y = ADD(x, 0)"))
    plc["x"] = model.time >= 3
    model.measure("plant", fbdsim.time_of_first(model.time >= 3))
    model.measure("controller", fbdsim.time_of_first(plc["y"]))
    result = fbdsim.study(model, 1, duration="5s", dt="1s")
    assert (result["plant"][0], result["controller"][0]) == (3000, 3000)


def test_a_lag_settles_when_calculus_says():
    model = fbdsim.Model()
    model.measure("settled", fbdsim.settling_time(fbdsim.lag(fbdsim.step("1s"), "1s"), 1, 0.02, after="1s"))
    assert fbdsim.study(model, 1, duration="9s", dt=1)["settled"][0] == math.ceil(1000 * math.log(50))


def test_an_overshoot_after_a_jump_of_the_set_point_does_not_see_the_old_one():
    model, target = fbdsim.Model(), fbdsim.step("5s", 1, 6)
    model.measure("past", fbdsim.overshoot(fbdsim.lag(target, "1s", initial=2), target, after="5s"))
    assert fbdsim.study(model, 1, duration="20s", dt=10)["past"][0] == 0


def test_a_measure_can_feed_back_into_the_plant(simulate):
    model = fbdsim.Model()
    x = model.state("x")
    x.next = fbdsim.minimum(fbdsim.min(x), 5) - 1
    assert simulate(model, 3, 1)["x"].tolist() == [4, 3, 2]


@pytest.mark.parametrize(
    ("requirement", "failure"),
    [
        (fbdsim.never("x > 2", after="4s"), 4000),
        (fbdsim.always("x < 2"), 2000),
        (fbdsim.eventually("x > 7", within="3s"), 3000),
        (fbdsim.whenever("x = 1", "x = 5", within="2s"), 3000),
        (fbdsim.min_on_time("x < 2", "3s"), 2000),
    ],
)
def test_a_requirement_in_structured_text_goes_to_a_plain_simulation(text, requirement, failure):
    sim = fbdsim.Simulation(text("input x\noutput y = ADD(x, 0)"), dt="1s")
    sim.require("it", requirement)
    sim.run(6, inputs={"x": np.arange(6)})
    with pytest.raises(AssertionError, match=f"at {failure // 1000}s"):
        sim.check()


def test_min_and_max_of_several_values_choose_among_them():
    model = fbdsim.Model()
    x = model.parameter("x", [1, 5, 9])
    model.measure("least", fbdsim.min(x, 7, 6))
    model.measure("greatest", fbdsim.max(2, x))
    result = fbdsim.study(model, duration=10, dt=10)
    assert result["least"].tolist() == [1, 5, 6]
    assert result["greatest"].tolist() == [2, 5, 9]
    with pytest.raises(TypeError, match="one value over the run"):
        fbdsim.max(x, 2, after="1s")
