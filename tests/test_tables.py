"""The docs' tables are written from saved measurements, and only from whole ones."""

import json
import shutil

import pandas as pd
import pytest

from benchmarks import output, speed, survey
from benchmarks.judging import Coverage, Verdict
from benchmarks.tables import pages
from benchmarks.tables.catalogue import FIGURES, TABLES
from benchmarks.tables.layout import crossed
from benchmarks.tables.sources import ROOT, NotMeasured, Sources
from fmra import __version__
from fmra.workflow.study.config.layers import layered

PAGE = "Before\n\n<!-- measured: {} -->\nold\n<!-- end -->\n\nAfter\n"


@pytest.fixture
def results(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "FOLDER", tmp_path / "benchmarks")
    return tmp_path


@pytest.fixture
def quick_survey(monkeypatch):
    """Seed 7 loses silently, and seed 8 with a warning."""

    def judge(recipe):
        error, said = (1 if recipe.seed in (7, 8) else 0.05), ("a doubt",) * (recipe.seed == 8)
        return Verdict(recipe, error, 0.1, said, 1, Coverage(0.9, 0.8, 1))

    monkeypatch.setattr(survey, "draw", lambda recipe: recipe)
    monkeypatch.setattr(survey, "judge", judge)


def test_every_table_has_one_place_and_every_figure_is_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in pages.pages_of(ROOT))
    assert sorted(pages.BLOCK.findall(text)) == sorted(TABLES)
    assert text.count("\n<!-- measured:") == text.count("\n<!-- end -->") == len(TABLES)
    assert [name for name in FIGURES if f"images/{name}.png" not in text] == []


def test_make_measure_runs_the_experiments_that_are_shown():
    chosen = layered([ROOT / "config/manual.yaml"])["extensions"]["only"]
    assert {name for study, name in FIGURES.values() if study == "extensions"} <= set(chosen)


@pytest.mark.usefixtures("quick_survey")
def test_a_survey_reaches_the_page_with_its_origin(results):
    page = results / "page.md"
    page.write_text(PAGE.format("survey") + PAGE.format("headline"))
    survey.run(first_seed=5)
    pages.write_tables(page, results)
    text = page.read_text()
    assert "| Seeds 5 to 204 | All |" in text
    assert "| fmra loses | 2 |" in text
    assert "| fmra loses, and gives no warning | 1 |" in text
    assert "**0.50 times**" in text
    assert f"Measured with fmra {__version__}" in text
    assert "\nold\n" not in text
    assert (text.count("Before"), text.count("After")) == (2, 2)
    pages.write_tables(page, results)
    assert page.read_text() == text


@pytest.mark.parametrize("name", TABLES)
def test_a_table_with_no_source_is_left_and_named(name, results):
    page = results / "page.md"
    page.write_text(PAGE.format(name))
    (said,) = pages.write_tables(page, results)
    assert said.startswith(f"LEFT AS IT IS  page.md, {name}: there is no ")
    assert page.read_text() == PAGE.format(name)


@pytest.mark.usefixtures("quick_survey")
@pytest.mark.filterwarnings("ignore::fmra.RecoveryWarning")
def test_a_partial_benchmark_is_not_saved(results):
    survey.run(count=20)
    survey.run(only_new=True)
    speed.run(["many-traces"], tiny=True)
    assert not (results / "benchmarks").exists()


def test_a_run_of_some_experiments_does_not_replace_the_claims(results):
    (results / "tables").mkdir()
    (results / "provenance.json").write_text(json.dumps({"computed_by": []}))
    (results / "tables/claims.csv").write_text("name,verdict\nslope_in_n_f1,reproduced\n")
    with pytest.raises(NotMeasured, match=r"lacks \d+ of its claims"):
        TABLES["paper-verdicts"](Sources(results))


def test_runs_that_fall_in_one_cell_are_refused():
    with pytest.raises(ValueError, match="one cell"):
        crossed("Error", pd.Series(["a", "a"]), pd.Series(["b", "b"]), pd.Series(["1", "2"]))


def test_only_figures_that_were_drawn_are_copied(results):
    (results / "figures").mkdir()
    (results / "images").mkdir()
    shutil.copy(ROOT / "docs/images/overview.png", results / "figures")
    said = list(pages.copy_figures(results / "images", results))
    assert [path.name for path in (results / "images").iterdir()] == ["overview.png"]
    assert sum(line.startswith("LEFT AS IT IS") for line in said) == len(FIGURES) - 1
