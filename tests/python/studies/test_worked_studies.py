"""The two studies in examples/ show what they claim."""

import runpy

import matplotlib

matplotlib.use("agg")


def test_the_demo_finds_overflows_that_follow_a_dropout_and_none_after_the_fix(examples, tmp_path):
    result, mended = runpy.run_path(str(examples / "demo.py"))["main"](tmp_path / "demo.png", runs=3000)
    failures = result.failures("no_overflow")
    after_dropout = result.failure_times("no_overflow")[failures] / 60_000 - result["dropout_minute"][failures]
    assert len(failures) > 10 and after_dropout.min() > 0
    assert mended["no_overflow"].all() and mended["never_dry"].all() and mended["motor_rests"].all()
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_tuning_study_finds_a_gain_inside_its_grid_that_suits_most_buildings(examples, tmp_path):
    example = runpy.run_path(str(examples / "tuning.py"))
    best, result = example["main"](tmp_path / "tuning.png", runs=512)
    assert best in example["GAINS"][1:-1] and result.probability("good").low > 0.8
