"""Each row of the table of reruns in docs/workflow.md."""

import pytest

SUMMARIES = ["claims", "combine", "report"]
SIZES = ["aggregate sizes", "plot sizes"]
BASELINE = ["aggregate baseline", "plot baseline"]
KOTLARSKIS = ["recover kotlarski", "recover kotlarski-zeros"]


def test_moves_touches_comments_and_docstrings_rerun_nothing(finished):
    finished.append("src/fmra/estimators/paper/psi.py", "\n# A comment.\n")
    finished.edit("src/fmra/model/functional.py", '"""', '"""A longer docstring. ')
    finished.edit("src/fmra/version.py", '= "', '= "9')
    finished.append("tiny.yaml", "# A comment.\n")
    finished.append("workflow/rules/plot.smk", "# A comment.\n")
    # Inputs last, so that each is newer than what was made from it.
    for pattern in ("*.py", "*.smk", "*.yaml", "*.png", "*.csv", "recoveries/*/*", "simul*/*/*"):
        for path in finished.folder.rglob(pattern):
            path.touch()
    assert finished.pending() == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "expected"),
    [
        ("plots/style", ["plot baseline", "plot sizes", "report"]),
        ("estimators/baselines/spectral", ["recover spectral", *BASELINE, *SUMMARIES]),
        ("estimators/paper/rays", [*KOTLARSKIS, *SIZES, *SUMMARIES]),
        ("model/discrete", ["simulate discrete", "recover spectral", *BASELINE, *SUMMARIES]),
        ("model/functional", ["simulate functional", *KOTLARSKIS, *SIZES, *SUMMARIES]),
    ],
)
def test_code_reruns_what_uses_it(finished, module, expected):
    finished.append(f"src/fmra/{module}.py", "\nCHANGED = True\n")
    assert finished.pending() == sorted(expected)


@pytest.mark.slow
def test_a_signal_or_a_shift_law_reruns_only_what_uses_it(finished):
    finished.edit(
        "src/fmra/model/shifts.py", '    "zero"', '    "new": ShiftLaw(np.cos),\n    "zero"'
    )
    finished.edit("src/fmra/model/signals.py", "np.cos(8 *", "np.cos(9 *")
    assert finished.pending() == []
    finished.edit("src/fmra/model/signals.py", "(t - 0.5)", "(t - 0.4)")
    assert finished.pending() == sorted(["simulate functional", *KOTLARSKIS, *SIZES, *SUMMARIES])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("regularization: 0.01", "regularization: 0.02", ["recover kotlarski", *SIZES]),
        ("bandwidth: 0.1", "bandwidth: 0.2", ["recover kotlarski-zeros", *SIZES]),
        ("n: 300", "n: 301", ["simulate discrete", "recover spectral", *BASELINE]),
    ],
)
def test_a_setting_reruns_what_uses_it(finished, old, new, expected):
    finished.edit("tiny.yaml", old, new)
    assert finished.pending() == sorted(expected + SUMMARIES)


def test_a_deleted_figure_is_drawn_again(finished):
    (finished.results / "figures/sizes.png").unlink()
    assert finished.pending() == ["plot sizes"]


@pytest.mark.slow
def test_more_seeds_compute_only_the_new_ones(finished):
    def stored():
        return {path: path.stat().st_mtime_ns for path in finished.results.rglob("*.h5")}

    # Three seeds leave a block half full, which five must not compute again.
    for seeds, name in ((3, "seeds-2-2.h5"), (5, "seeds-3-4.h5")):
        before, rows = stored(), finished.tables()["errors.csv"].splitlines()
        finished.run("--config", f"seeds={seeds}")
        assert before.items() <= stored().items()
        assert {path.name for path in stored().keys() - before.keys()} == {name}
        now = finished.tables()["errors.csv"].splitlines()
        assert set(rows) < set(now)
        assert len(now) == 1 + 6 * seeds

    assert finished.pending("--config", "seeds=4") == sorted(SIZES + BASELINE + SUMMARIES)


@pytest.mark.slow
def test_a_changed_estimator_changes_its_rows_alone(finished):
    before = set(finished.tables()["errors.csv"].splitlines())
    finished.append(
        "src/fmra/estimators/baselines/spectral.py",
        "\ndef signal_up_to_shift(moments, covariance):\n    return moments.mean\n",
    )
    finished.run()
    changed = set(finished.tables()["errors.csv"].splitlines()) - before
    assert len(changed) == 4
    assert all(",spectral," in row for row in changed)
    assert finished.pending() == []
