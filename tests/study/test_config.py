"""What a config may say, and what it is told when it is wrong."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from fmra.deconvolution.examples import EXAMPLES
from fmra.errors import InputError
from fmra.workflow.study.config.layers import layered
from fmra.workflow.study.config.schema import validated
from fmra.workflow.study.config.values import expand

SCHEMA = Path(__file__).parents[2] / "workflow/schemas/config.schema.yaml"


def settings(plan):
    (path,) = plan.jobs["results/tables/experiments/mine/errors.csv"].inputs
    return plan.jobs[plan.jobs[path].inputs[0]].task["settings"]


def test_numbers_and_flags_written_as_text_mean_the_same(plan):
    typed = plan({"sigma": [0.001, 2], "n": 1_000_000, "rescale": False}, seeds=3)
    text = plan({"sigma": ["1e-3", "2.0"], "n": "1e6", "rescale": "false"}, seeds="3")
    assert text.jobs == typed.jobs


def test_ranges_include_both_ends_and_print_cleanly():
    assert expand({"from": 0, "to": 0.3, "step": 0.1}, "key") == [0, 0.1, 0.2, 0.3]
    powers = {"formula": "floor(2**q)", "from": 10, "to": 11, "step": 0.5}
    assert expand(powers, "key") == [1024, 1448, 2048]


def over_the_shipped_config(tmp_path, text, *entries):
    (tmp_path / "mine.yaml").write_text(text)
    shipped = [SCHEMA.parents[2] / f"config/{name}.yaml" for name in ("paper", "extensions")]
    return validated(layered([*shipped, tmp_path / "mine.yaml"], entries), SCHEMA)


@pytest.mark.parametrize(
    ("sigma", "expected"),
    [("{from: 0.5, to: 2, step: 0.5}", [0.5, 1, 1.5, 2]), ("{step: 1}", [0.5, 1, 2])],
)
def test_a_whole_range_replaces_the_old_one_and_a_part_adjusts_it(tmp_path, sigma, expected):
    experiments = f"{{error_vs_sigma: {{sigma: {sigma}}}}}"
    for layers in ([f"experiments: {experiments}"], ["seeds: 2", f"experiments={experiments}"]):
        config = over_the_shipped_config(tmp_path, *layers)
        assert expand(config["experiments"]["error_vs_sigma"]["sigma"], "key") == expected


@pytest.mark.parametrize("name", ["1_2344", "007", "1.50", "1e3", "no", "2026-01-02"])
def test_a_name_is_not_taken_for_a_number(tmp_path, name):
    text = f"experiments: {{{name}: {{signal: {name}, methods: mean, rescale: no, n: 1_000}}}}"
    config = over_the_shipped_config(tmp_path, text, f"results={name}", f"only=[{name}]")
    assert (config["results"], config["only"]) == (name, [name])
    expected = {"signal": name, "methods": "mean", "rescale": False, "n": 1000}
    assert config["experiments"][name] == expected


def test_n_follows_its_formula(plan):
    sigma = {"formula": "2**q", "from": -1, "to": 1, "step": 0.5}
    rows = settings(plan({"sigma": sigma, "n": "ceil(200 * sigma**4)"}))
    assert [row["n"] for row in rows] == [13, 50, 200, 800, 3200]


def test_noise_is_swept_only_over_what_it_takes(plan):
    rows = settings(plan({"noise": ["white", "matern"], "lengthscale": [0.1, 0.2]}))
    assert [(row["noise"], row["lengthscale"], row["nu"]) for row in rows] == [
        ("matern", 0.1, 1.5),
        ("matern", 0.2, 1.5),
        ("white", None, None),
    ]


@pytest.mark.parametrize(
    ("experiment", "message"),
    [
        ({"sigmma": 1}, r"mine\.sigmma: unknown key\. Did you mean sigma\?"),
        ({"sigma": [1, -1]}, r"mine\.sigma: sigma is -1; give zero or a positive"),
        ({"sigma": float("nan")}, r"mine\.sigma: 'nan' will not do\. Give a number"),
        ({"sigma": []}, r"mine\.sigma: \[\] will not do"),
        ({"sigma": {"from": 1, "to": 2}}, r"mine\.sigma: add the key step"),
        ({"sigma": {"from": 2, "to": 1, "step": 1}}, r"mine\.sigma: the range .* is empty"),
        ({"n": 10.5}, r"mine\.n: n is 10\.5; give a whole number"),
        ({"n": "2 * sigmma"}, r"mine\.n: cannot evaluate .* the names sigma"),
        ({"signal": "f5"}, r"mine\.signal: 'f5' is unknown.*Declare your own"),
        ({"shifts": "peeked"}, r"mine\.shifts: .*Did you mean peaked"),
        ({"model": "fnctional"}, r"mine\.model: .*Did you mean functional"),
        ({"window": 3}, r"mine\.signal \(f1\): .*leave the window.*`window` to at least 4"),
        ({"spacing": 3}, r"mine\.spacing: .*use a spacing of at most"),
        ({"methods": None}, r"mine: add the key methods"),
        ({"methods": "kotlarsky"}, r"methods\.kotlarsky: .*Did you mean kotlarski"),
        ({"methods": {"mean": {"bandwidth": 0.1}}}, r"methods\.mean: .*does not use bandwidth"),
        ({"methods": {"kotlarski": {"bandwidth": -1}}}, r"kotlarski: bandwidth is -1"),
        ({"methods": {"kotlarski": {"bandwidth": "best"}}}, r"bandwidth: `best` needs"),
        ({"methods": {"mean": {"where": {"signal": "f2"}}}}, r"mean\.where: no setting"),
        ({"signal": "blobs", "methods": "spectral"}, r"methods\.spectral: .*for 1-D"),
        ({"sampler": "wishart"}, r"methods\.mean: the Wishart sampler gives only moments"),
        ({"sampler": "wishart", "signal": "blobs"}, r"mine\.sampler: .*for traces"),
        ({"bound": "psi"}, r"either a bound or methods"),
        ({"bound": "psi", "methods": None}, r"mine\.bound: it needs `sampler: wishart`"),
        ({"gaps": [0.1, 1]}, r"mine\.gaps: gaps is 1"),
        ({"gaps": 0.1, "methods": "align"}, r"methods\.align: .*cannot take gaps"),
        ({"channels": 2, "methods": "spectral"}, r"methods\.spectral: .*does not use channels"),
        ({"periodic": True}, r"mine\.score: .*Set score: l2"),
        ({"score": "l2"}, r"mine\.score: .*Set rescale: false"),
        ({"figure": {"x": "bandwidth"}}, r"figure\.x: .*no value"),
        ({"figure": {"kind": "images"}}, r"figure\.kind: images is for 2-D"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(plan, experiment, message):
    with pytest.raises(InputError, match=message):
        plan(experiment)


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ({"seed": 3}, r"^seed: unknown key\. Did you mean seeds\?"),
        ({"seeds": 0}, r"^seeds: 0 will not do\. Give a whole number of at least 1"),
        ({"only": "mien"}, r"^only: 'mien' is no experiment\. Did you mean mine\?"),
        ({"signals": {"own": {"classes": ["f1", "f9"]}}}, r"^signals\.own\.classes: 'f9' is"),
        ({"signals": {"own": {"classes": ["f1", "f2"], "weights": [1]}}}, "1 weights for 2"),
        ({"signals": {"own": {"file": "absent.csv"}}}, r"^signals\.own\.file: there is no file"),
        ({"signals": {"own": {"file": "words.csv"}}}, r"^signals\.own\.file: .*words\.csv"),
        ({"signals": {"own": {"file": "wide.npy", "spacing": 0.1}}}, "would leave the window"),
        ({"signals": {"own": {"function": "absent:f"}}}, r"^signals\.own\.function: .*absent"),
        (
            {"signals": {"own": {"function": "mistakes:scalar"}}},
            "a finite real number for each point",
        ),
        ({"signals": {"own": {"function": "mistakes.py:level"}}}, "would leave the window"),
    ],
)
def test_a_mistake_outside_the_experiment(plan, top, message):
    Path("words.csv").write_text("t,signal\n0,high\n")
    Path("mistakes.py").write_text("scalar = lambda t: 1.0\nlevel = lambda t: 1 + 0 * t\n")
    np.save("wide.npy", np.ones(31))
    with pytest.raises(InputError, match=message):
        plan({"signal": "own" if "signals" in top else "f1"}, **top)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("t,f\n-0.5,0\n0,1.5\n0.5,0\n", "utf-8"),
        ("Zeit;Höhe\r\n-0,5;0\r\n0;1,5\r\n0,5;0\r\n", "cp1252"),
        ("-0.5\t0\n0\t1.5\n0.5\t0\n", "utf-16"),
        (",t,f\n0,-0.5,0\n1,0,1.5\n2,0.5,0\n", "utf-8"),
        (",0,1\n0,-0.5,0\n1,0,1.5\n2,0.5,0\n", "utf-8"),
        ("t,signal,lower,upper\n-0.5,0,-1,1\n0,1.5,1,2\n0.5,0,-1,1\n", "utf-8"),
        ("0\n1.5\n0\n", "utf-8"),
    ],
)
def test_a_signal_file_as_people_save_it(plan, text, encoding):
    Path("own.csv").write_bytes(text.encode(encoding))
    made = plan({"signal": "own"}, signals={"own": {"file": "own.csv", "spacing": 0.5}})
    own = next(job for job in made.jobs.values() if job.stage == "simulate").task["signals"]["own"]
    assert (own["times"], own["values"]) == ([-0.5, 0, 0.5], [0, 1.5, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,f\n-0.5,0\n0,\n0.5,0\n", "row 2 of the numbers has a missing"),
        ("f,t\n0,-0.5\n1.5,0\n0,0.5\n", "first column does not rise"),
        ("t\n-0.5\n0\n0.5\n", "only rising times"),
    ],
)
def test_a_signal_file_that_cannot_be_one(plan, text, message):
    Path("own.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        plan({"signal": "own"}, signals={"own": {"file": "own.csv"}})


def test_memory_and_time_follow_size_and_grow_on_retry(plan):
    small, large = (
        next(job for job in plan({"n": n}).jobs.values() if job.stage == "recover")
        for n in (10**3, 10**8)
    )
    assert large.mem_mb(1) > 4 * 32 * 10**8 / 2**20 > small.mem_mb(1)
    assert large.minutes(1) > small.minutes(1)
    assert large.mem_mb(2) == 2 * large.mem_mb(1)


def test_the_schema_lists_the_laws_of_pairs():
    # The schema has its own list because importing the laws would slow every run's start.
    assert yaml.safe_load(SCHEMA.read_text())["$defs"]["law"]["enum"] == list(EXAMPLES)
