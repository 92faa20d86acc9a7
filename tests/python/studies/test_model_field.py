"""Noise, and sensors that fail."""

import numpy as np
import pytest
from scipy import stats

import fbdsim


@pytest.fixture(scope="module")
def noise():
    """Steps by runs, of two normal sources and a uniform one."""
    model = fbdsim.Model()
    model.signal("a", fbdsim.normal_noise(2))
    model.signal("b", fbdsim.normal_noise(2))
    model.signal("u", fbdsim.uniform_noise(-1, 3))
    return fbdsim.Simulation(model, 1000, seed=5).run(1000)


@pytest.mark.parametrize(("name", "law"), [("a", stats.norm(0, 2)), ("u", stats.uniform(-1, 4))])
def test_noise_has_the_moments_and_the_shape_of_its_distribution(noise, name, law):
    x = noise[name].ravel()
    found = x.mean(), x.var(), stats.skew(x), stats.kurtosis(x)
    assert found == pytest.approx(tuple(map(float, law.stats("mvsk"))), abs=0.02)
    assert stats.kstest(x, law.cdf).pvalue > 0.001


def test_normal_noise_is_the_exact_inverse_of_the_uniform_noise_from_the_same_bits():
    def samples(source):
        model = fbdsim.Model()
        model.signal("x", source())
        return fbdsim.Simulation(model, 1000).run(1000)["x"]

    assert np.abs(abs(samples(fbdsim.normal_noise)) - stats.norm.isf(samples(fbdsim.uniform_noise) / 2)).max() < 2e-5


@pytest.mark.parametrize("power", [1, 2])
def test_noise_is_uncorrelated_between_steps_runs_and_sources(noise, power):
    a, b, u = (noise[name] ** power for name in "abu")
    pairs = [(a, b), (a, u), (a[1:], b[:-1]), (a[:, 1:], b[:, :-1]), (a[1:, :-1], a[:-1, 1:]), (a[1:, 1:], a[:-1, :-1])]
    for x in (a, u):
        pairs += [pair for k in (1, 2, 3, 16, 256) for pair in ((x[k:], x[:-k]), (x[:, k:], x[:, :-k]))]
    for x, y in pairs:
        assert abs(np.corrcoef(x.ravel(), y.ravel())[0, 1]) < 4 / np.sqrt(x.size)


def test_noise_with_a_period_is_held_for_it_whatever_the_step(simulate):
    model = fbdsim.Model()
    model.signal("x", fbdsim.normal_noise(period="100ms"))
    fine, coarse = simulate(model, "5s", "10ms")["x"], simulate(model, "5s", "100ms")["x"]
    assert (fine == coarse.repeat(10)).all() and len(set(coarse)) == 50


def test_noise_changes_with_the_seed_but_not_with_a_source_added_later(simulate):
    model = fbdsim.Model()
    model.signal("x", fbdsim.normal_noise())
    alone = simulate(model, 20, 1)["x"]
    model.signal("y", fbdsim.normal_noise())
    assert (simulate(model, 20, 1)["x"] == alone).all()
    assert not np.isin(simulate(model, 20, 1, seed=1)["x"], alone).any()


@pytest.mark.parametrize(
    ("sensor", "expected"),
    [
        (lambda x: fbdsim.quantise(x, 2.5), [0, 0, 2.5, 2.5, 5, 5]),
        (lambda x: fbdsim.stick(x + 1, "3s"), [1, 2, 3, 3, 3, 3]),
        (lambda x: fbdsim.stick(x + 1, 0, "2s"), [1, 1, 3, 4, 5, 6]),
        (lambda x: fbdsim.drop_out(x, "2s", "2s", reads=-9), [0, 1, -9, -9, 4, 5]),
        (lambda x: fbdsim.drop_out(x, "2100ms", "1ms"), [0, 1, 0, 3, 4, 5]),
        (lambda x: fbdsim.drop_out(x, when=x > 3.5), [0, 1, 2, 3, 0, 0]),
    ],
)
def test_a_controller_reads_what_a_failing_sensor_gives(text, simulate, sensor, expected):
    model = fbdsim.Model()
    model.add(text("input x\noutput y = ADD(x, 0)"))["x"] = sensor(model.time) * 10
    assert (simulate(model, "6s", "1s")["plc.x"] / 10).tolist() == expected
