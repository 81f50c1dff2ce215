"""The worked example of docs/workflow.md, run as it is printed there."""

import numpy as np
import pandas as pd
import pytest


@pytest.mark.slow
def test_the_worked_example(fresh, example):
    folder = fresh.folder / "my study"
    assert example("workflow.md", folder) == {"mine.yaml", "shapes.py"}
    times = np.linspace(-1, 1, 201)
    samples = np.column_stack([times, np.exp(-30 * times**2)])
    np.savetxt(folder / "pulse.csv", samples, delimiter=",", header="t,signal", comments="")
    config = {"config": folder / "mine.yaml"}

    fresh.run(**config)
    results = fresh.folder / "results-mine"
    summary = pd.read_csv(results / "tables/summary.csv")
    assert set(summary["signal"]) == {"pulse", "skewed_bump"}
    assert set(summary["noise"]) == {"matern"}
    assert set(summary["n"]) == {10_000}
    by_method = summary.groupby("method")["mean_error"].mean()
    assert by_method["kotlarski"] < by_method["mean"] / 2
    assert (results / "figures/roughness.pdf").stat().st_size > 0

    fresh.append("my study/shapes.py", "# A comment.\n")
    (folder / "pulse.csv").touch()
    assert fresh.pending(**config) == []
    fresh.edit("my study/shapes.py", "0.15", "0.16")
    assert fresh.pending(**config).count("simulate functional") == 1
    np.savetxt(folder / "pulse.csv", samples * [1, 2], delimiter=",")
    assert fresh.pending(**config).count("simulate functional") == 2
