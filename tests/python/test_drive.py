from datetime import datetime, timedelta

import numpy as np
import pytest

import fbdsim

FIELDS = ["hour", "minute", "second", "day", "month", "year", "weekday"]
CLOCK = "dialect fbd-runtime i16\n" + "".join(
    f"input t{pin} pin {pin}\noutput o{pin} = t{pin}\n" for pin in range(20, 27)
)


def test_a_forced_inner_signal_drives_what_follows_until_it_is_released(motor, engine):
    sim = fbdsim.Simulation(motor, instances=2, engine=engine)
    sim["delay"], sim["level"] = 20, [4, 5]
    sim.run(3)
    sim.force("latch", [1, 0])
    assert (sim["latch"].tolist(), sim["echo"].tolist(), sim.forced, sim.steps) == ([1, 0], [4, 5], ["latch"], 3)
    assert sim.run(3)["motor"][-1].tolist() == [1, 0]
    sim.release("latch")
    assert sim.run(1)["motor"].tolist() == [[0, 0]]
    assert sim.forced == []


def test_a_forced_input_ignores_settings_and_returns_to_the_last(motor, engine):
    sim = fbdsim.Simulation(motor, instances=2, engine=engine)
    sim["level"] = 1
    sim.force("level", 9, where=[True, False])
    sim["level"] = 2
    assert sim["level"].tolist() == [9, 2]
    assert sim.run(inputs={"level": [3, 4]})["echo"].tolist() == [[9, 3], [9, 4]]
    sim.force("level", 8, where=[True, False])
    sim.release()
    assert sim["level"].tolist() == [4, 4]


def test_a_force_outlives_a_restart_travels_in_a_snapshot_and_ends_with_a_reset(motor, engine):
    sim, other = (fbdsim.Simulation(motor, engine=engine) for _ in range(2))
    free = sim.snapshot()
    sim.force("echo", 7)
    sim.restart()
    assert sim["echo"] == 7
    other.restore(sim.snapshot())
    assert other.run(2)["echo"].tolist() == [[7], [7]]
    sim.reset()
    other.restore(free)
    assert sim.forced == other.forced == []


def test_a_bad_force_and_any_force_on_the_image_engine_are_refused(motor):
    with pytest.raises(ValueError, match="does not fit"):
        fbdsim.Simulation(motor).force("echo", 1 << 20)
    with pytest.raises(ValueError, match="booleans"):
        fbdsim.Simulation(motor, 2).force("echo", 1, where=[0, 1])
    with pytest.raises(ValueError, match="needs engine jit, jit128 or interp"):
        fbdsim.Simulation(motor, engine="image").force("echo", 1)


def test_a_pulse_lasts_for_one_scan(motor, any_engine):
    sim = fbdsim.Simulation(motor, instances=2, engine=any_engine)
    sim["level"] = [3, 4]
    sim.pulse("start")
    sim.pulse("level", 9)
    assert [sim[name].tolist() for name in ("start", "latch", "echo", "level")] == [[0, 0], [1, 1], [9, 9], [3, 4]]
    assert sim.steps == 2


def test_run_until_stops_on_the_step_at_which_the_last_instance_gets_there(motor, engine):
    sim, stepped = (fbdsim.Simulation(motor, instances=3, engine=engine) for _ in range(2))
    for each in sim, stepped:
        each["delay"] = [10, 2500, 7770]
        each.step()
        each.pulse("start")
    assert sim.run_until("motor <> 0 AND NOT stop", timeout="30s").tolist() == [10, 2490, 7760]
    while not stepped["motor"].all():
        stepped.step()
    assert (sim.time, sim.storage.tolist()) == (stepped.time, stepped.storage.tolist())


def test_run_until_gives_nan_where_the_condition_never_held(motor, engine):
    sim = fbdsim.Simulation(motor, instances=2, engine=engine)
    sim["level"] = [0, 5]
    np.testing.assert_equal(sim.run_until("echo = 5", timeout="1s"), [np.nan, 0])
    np.testing.assert_equal(sim.run_until("echo = 5", timeout="1s"), [np.nan, 10])
    assert sim.time == 2000


def test_many_conditions_in_turn_each_give_their_own_answer(engine):
    sim = fbdsim.Simulation(fbdsim.load(b"dialect fbd-runtime i16\noutput n = SUM(1, 0, 30000)"), engine=engine)
    for goal in [*range(50, 500, 50), 50]:
        before = int(sim["n"][0])
        sim.run_until(f"n >= {goal}", timeout="1min")
        assert sim["n"] == max(goal, before + 1)


@pytest.mark.parametrize(
    ("condition", "error", "message"),
    [("motr > 0", KeyError, "did you mean 'motor'"), ("motor >", ValueError, "motor >"), ("", ValueError, "empty")],
)
def test_a_bad_condition_is_refused_and_changes_nothing(motor, condition, error, message):
    sim = fbdsim.Simulation(motor)
    before = sim.snapshot()
    with pytest.raises(error, match=message):
        sim.run_until(condition, timeout="1s")
    assert sim.snapshot() == before


def test_the_calendar_agrees_with_datetime_over_centuries(engine):
    starts = [datetime(1899, 12, 31, 23, 59, 30) + timedelta(days=97 * k) for k in range(800)]
    starts += [datetime(year, 2, 28, 23, 59, 30) for year in (1, 1900, 2000, 2024, 2100, 9999)]
    sim = fbdsim.Simulation(fbdsim.load(CLOCK.encode()), len(starts), dt="25s", engine=engine, first_instance=9)
    sim.run(3)
    sim.set_calendar(starts)
    trace = sim.run(3, record=FIELDS)
    for step in range(3):
        dates = [start + timedelta(seconds=25 * (step + 1)) for start in starts]
        for field in FIELDS:
            expected = [date.isoweekday() if field == "weekday" else getattr(date, field) for date in dates]
            assert trace[field][step].tolist() == expected, field


def test_the_calendar_takes_an_iso_date_and_refuses_a_scheme_with_no_clock(motor):
    sim = fbdsim.Simulation(fbdsim.load(CLOCK.encode()))
    sim.set_calendar("2025-03-30 06:07")
    sim.step()
    assert [sim[f"o{pin}"][0] for pin in range(20, 27)] == [6, 7, 0, 30, 3, 2025, 7]
    with pytest.raises(ValueError, match="does not read a calendar"):
        fbdsim.Simulation(motor).set_calendar("2025-03-30")


def stimulated(motor, **settings):
    sim = fbdsim.Simulation(motor, seed=3, **settings)
    sim.random_toggle("start", "100ms", off="300ms")
    sim.random_steps("level", -2, 5, hold="50ms")
    sim.random_walk("delay", 100, 120, step=2)
    return sim


def test_random_stimulus_has_the_bounds_and_hold_times_asked_for(motor):
    trace = stimulated(motor, instances=500).run(2000, record=["start", "level", "delay"])
    start, level, delay = trace.values()
    assert start[200:].mean() == pytest.approx(0.25, abs=0.01)
    assert start.sum() / (np.diff(start, axis=0) < 0).sum() == pytest.approx(10, rel=0.03)
    assert np.bincount(level.ravel() + 2) / level.size == pytest.approx([1 / 8] * 8, abs=0.005)
    assert (np.diff(level, axis=0) != 0).mean() == pytest.approx(1 / 5 * 7 / 8, rel=0.02)
    assert (delay.min(), delay.max()) == (100, 120)
    assert np.unique(np.diff(delay, axis=0)).tolist() == [-2, -1, 0, 1, 2]
    assert abs(np.corrcoef(np.diff(start, axis=0).ravel() != 0, np.diff(level, axis=0).ravel() != 0)[0, 1]) < 0.005


def test_an_input_cannot_be_random_and_follow_a_series_or_a_table(motor, tmp_path):
    sim, table = fbdsim.Simulation(motor), tmp_path / "levels.csv"
    table.write_text("time,level\n0,7\n10,8\n")
    sim.random_steps("level", 100, 200, "1s")
    for inputs in {"level": [7, 8]}, table:
        with pytest.raises(ValueError, match="level is driven at random"):
            sim.run(inputs=inputs)
    sim.stop_random("level")
    assert sim.run(inputs=table)["echo"][:, 0].tolist() == [7, 8]


def test_random_stimulus_is_the_same_on_both_engines_and_for_an_instance_alone(motor):
    batch = stimulated(motor, instances=300).run(500)
    assert stimulated(motor, instances=300, engine="interp").run(500) == batch
    assert stimulated(motor, first_instance=211).run(500) == batch.select(211)


def test_stopped_stimulus_leaves_the_value_and_a_force_overrides_it(motor):
    sim = stimulated(motor, instances=50)
    sim.run(10)
    sim.stop_random("level")
    sim.force("start", 0)
    held, trace = sim["level"], sim.run(100, record=["level", "start"])
    assert (trace["level"] == held).all()
    assert not trace["start"].any()


@pytest.mark.parametrize(
    ("name", "low", "high", "step"),
    [("level", 5, 1, 1), ("delay", 0, 20000, 1), ("level", 0, 9, 0.5), ("motor", 0, 1, 1)],
)
def test_stimulus_that_does_not_fit_is_refused(motor, name, low, high, step):
    with pytest.raises(ValueError, match=name):
        fbdsim.Simulation(motor).random_walk(name, low, high, step=step)
