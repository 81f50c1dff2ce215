"""Whole runs: the quick paper, the extensions, other ways to divide the work, and the report."""

import os
import re
import shutil
import subprocess

import pandas as pd
import pytest
import yaml

FIGURES = {
    "overview",
    "recoveries",
    "error_vs_n",
    "error_vs_n_low_noise",
    "fixed_bandwidth",
    "error_vs_sigma",
    "error_vs_sigma_scaled_n",
    "error_vs_lengthscale",
    "spectral_f1",
    "spectral_f4",
}


def figures_in(folder):
    pdf, png = ({path.stem for path in folder.glob(f"figures/*.{end}")} for end in ("pdf", "png"))
    assert pdf == png
    return pdf


@pytest.mark.slow
def test_the_quick_run_gives_every_figure_and_claim(fresh):
    fresh.run(config="config/quick.yaml")
    results = fresh.folder / "results-quick"
    assert figures_in(results) == FIGURES

    summary = pd.read_csv(results / "tables/summary.csv")
    assert set(summary["experiment"]) == FIGURES
    assert summary["mean_error"].between(0, 2).all()
    low_noise = summary.query("experiment == 'error_vs_n_low_noise'")
    by_size = low_noise.groupby("n")["mean_error"].mean()
    assert by_size.iloc[-1] < by_size.iloc[0] / 2

    claims = pd.read_csv(results / "tables/claims.csv")
    assert len(claims) == len(
        yaml.safe_load((fresh.folder / "config/claims.yaml").read_text())["claims"]
    )
    assert "not run" not in set(claims["measured"])
    assert set(claims["verdict"]) == {"inconclusive"}
    assert (results / "report.html").read_text().count("data:image/png") == len(FIGURES)


def test_a_run_shows_progress_and_the_report_and_logs_the_rest(undisturbed, finished):
    ending = ["Claims: 1 inconclusive.", "Report: results/report.html"]
    screen = (undisturbed.folder.parent / "screen.txt").read_text().splitlines()
    assert len(screen) < 25
    assert screen[-3:] == ["14 of 14 jobs done", *ending]
    (log,) = undisturbed.folder.glob(".snakemake/log/*.log")
    assert "rule simulate:" in log.read_text()

    again = finished.run().splitlines()
    assert again[-3].startswith("Nothing to be done")
    assert again[-2:] == ending


def test_names_stay_as_they_were_typed(fresh):
    (fresh.folder / "names.yaml").write_text("only: 1_2344\nexperiments: {1_2344: {methods: mean}}")
    listing = fresh.run("--dry-run", "--config", "results=1_2344", config="names.yaml")
    assert "1_2344/figures/1_2344.pdf" in listing


def test_a_bad_config_stops_before_any_job(fresh):
    failed = fresh.attempt("--config", "experiments={sizes: {sigma: -1e-3}}")
    assert failed.returncode == 2
    assert "experiments.sizes.sigma" in failed.stdout
    assert "Traceback" not in failed.stdout
    assert not fresh.results.exists()


@pytest.mark.slow
def test_the_quick_extensions(fresh):
    fresh.run("extensions", config="config/quick.yaml")
    results = fresh.folder / "results-quick"
    declared = yaml.safe_load((fresh.folder / "config/extensions.yaml").read_text())
    assert figures_in(results / "extensions") == set(declared["extensions"]["experiments"])
    assert not (results / "tables").exists()

    errors = pd.read_csv(results / "extensions/tables/errors.csv")
    assert errors["error"].notna().all()
    auto = errors.query("method == 'auto'")
    # The L2 score alone moves an estimate, and round a circle a band has no one truth.
    assert set(auto.query("score != 'l2'")["uses_truth"]) == {"nothing"}
    assert set(auto.query("score == 'l2'")["uses_truth"]) == {"shift"}
    assert auto["chosen_method"].notna().all()
    assert (auto["coverage"].isna() == auto["periodic"].notna()).all()
    assert set(errors.query("method == 'spectral'")["uses_truth"]) == {"shift"}
    low_noise = errors.query("experiment == 'methods_vs_sigma' and sigma == 0.1")
    by_method = low_noise.groupby("method")["error"].mean()
    assert by_method["auto"] < by_method["mean"] / 5


@pytest.mark.slow
def test_the_quick_theory(fresh):
    screen = fresh.run("theory", config="config/quick.yaml")
    assert screen.endswith("Report: results-quick/theory/report.html\n")
    results = fresh.folder / "results-quick/theory"
    declared = yaml.safe_load((fresh.folder / "config/theory.yaml").read_text())["theory"]
    assert figures_in(results) == set(declared["experiments"])
    claims = pd.read_csv(results / "tables/claims.csv", index_col="name")
    assert list(claims.index) == list(declared["claims"])
    assert "not run" not in set(claims["measured"]["f4_flattens":])
    values = pd.read_csv(results / "tables/claims/values.csv")
    assert values.query("name == 'psi_concentrates'")["value"].abs().mean() < 0.05


@pytest.mark.slow
def test_the_quick_comparison(fresh):
    fresh.run("comparison", config="config/quick.yaml")
    results = fresh.folder / "results-quick/comparison"
    declared = yaml.safe_load((fresh.folder / "config/comparison.yaml").read_text())["comparison"]
    assert figures_in(results) == set(declared["experiments"])
    claims = pd.read_csv(results / "tables/claims.csv", index_col="name")
    assert list(claims.index) == list(declared["claims"])
    assert "not run" not in set(claims["measured"])
    slopes = claims["measured"][["bound_with_papers_shifts", "bound_with_circular_shifts"]]
    assert list(slopes.astype(float)) == pytest.approx([4, 6], abs=0.5)
    times = pd.read_csv(results / "tables/times.csv").query("timed_from == 'observations'")
    assert set(times["method"]) >= {"auto", "em", "spectral", "kotlarski", "kotlarski-zeros"}
    assert not {"cramer-rao", "known-shifts"} & set(times["method"])


@pytest.mark.slow
def test_one_core_other_jobs_and_awkward_folders_give_the_same_tables(awkward, undisturbed):
    elsewhere = 'the "results" of Ann\'s run'
    awkward.append("tiny.yaml", yaml.safe_dump({"results": elsewhere}))
    awkward.edit("tiny.yaml", "seeds_per_job: 2", "seeds_per_job: 1\n  split: signal")
    awkward.run(cores=1)
    assert awkward.pending() == []
    (awkward.folder / elsewhere).rename(awkward.results)
    assert awkward.tables() == undisturbed.tables()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_the_report_shows_in_a_browser_by_itself(undisturbed, tmp_path):
    page = (undisturbed.results / "report.html").read_text()
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    probe = """<script>onload = () => { document.title = JSON.stringify({
        widths: [...document.images].map(image => image.naturalWidth),
        text: document.body.innerText}) }</script>"""
    (tmp_path / "report.html").write_text(page + probe)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom" + " no-sandbox" * (os.geteuid() == 0)
    dom = subprocess.run(
        [
            "chromium",
            *(f"--{flag}" for flag in flags.split()),
            f"--user-data-dir={tmp_path / 'profile'}",
            (tmp_path / "report.html").as_uri(),
        ],
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    shown = yaml.safe_load(re.search("<title>(.*?)</title>", dom, re.S)[1])
    assert len(shown["widths"]) == 2
    assert min(shown["widths"]) > 500
    for words in ("The error falls with N", "inconclusive", "Settings", "Provenance", "numpy"):
        assert words in shown["text"]
