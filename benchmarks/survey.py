"""How often `fmra.recover`, told nothing, loses to a simple rival on data drawn at random.

`benchmarks.draws` makes the data, and `benchmarks.judging` says what a loss is.
"""

import argparse
import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from benchmarks.draws import Recipe, draw
from benchmarks.draws.noises import NEW_NOISES
from benchmarks.draws.shapes import NEW_SHAPES
from benchmarks.judging import Coverage, Verdict, judge
from benchmarks.output import report

COUNT = 200
"""The default, and the fewest draws that are saved for the docs."""

_MESSAGE_LETTERS = 70
_SUMMARY = ["Draws", "Count", "Losses", "Silent losses", "Needless warnings"]
_SUMMARY += ["Median error over the rival's", "Band covers", "Shifts cover", "Jitter covers"]
_SUMMARY += ["CPU seconds", "Longest"]


def recipes(count: int, first_seed: int = 0, only_new: bool = False) -> Iterator[Recipe]:
    """So many, from this seed on. `only_new` skips seeds, so that a seed always means one draw."""
    every = map(Recipe.of, itertools.count(first_seed))
    return itertools.islice((each for each in every if each.is_new or not only_new), count)


def summary_rows(verdicts: Sequence[Verdict]) -> Iterator[list[str]]:
    """All the draws, those without and with a new shape or noise, and those with each of them."""
    groups = {
        "All": verdicts,
        "Basic shapes and noises": [each for each in verdicts if not each.recipe.is_new],
        "A new shape or noise": [each for each in verdicts if each.recipe.is_new],
    }
    for name in NEW_SHAPES:
        groups[f"Shape: {name}"] = [each for each in verdicts if each.recipe.shape == name]
    for name in NEW_NOISES:
        groups[f"Noise: {name}"] = [each for each in verdicts if each.recipe.noise == name]
    return ([label, *_totals(group)] for label, group in groups.items() if group)


def _totals(group: Sequence[Verdict]) -> list[str]:
    covered = [each.coverage for each in group if each.coverage]
    shares = [f"{share:.0%}" for share in np.mean(covered, axis=0)] if covered else []
    seconds = [each.seconds for each in group]
    return [
        str(len(group)),
        str(sum(each.is_loss for each in group)),
        str(sum(each.is_silent_loss for each in group)),
        str(sum(each.warns_needlessly for each in group)),
        f"{np.median([each.error / each.rival_error for each in group]):.2f}",
        *(shares or [""] * len(Coverage._fields)),
        f"{sum(seconds):.0f}",
        f"{max(seconds):.1f}",
    ]


def _loss_rows(verdicts: Iterable[Verdict]) -> Iterator[list[str]]:
    for each in verdicts:
        if each.is_loss:
            said = " ".join(each.messages[0].split()) if each.messages else "**Nothing**"
            errors = [f"{each.error:.3f}", f"{each.rival_error:.3f}"]
            recipe = [str(each.recipe.seed), "Yes" * each.recipe.is_new, each.recipe.describe()]
            yield [*recipe, *errors, said[:_MESSAGE_LETTERS]]


def run(count: int = COUNT, first_seed: int = 0, only_new: bool = False) -> None:
    # The losses are printed as they come, and the totals from a second pass.
    coming, kept = itertools.tee(judge(draw(each)) for each in recipes(count, first_seed, only_new))
    header = ["Seed", "New", "Data", "Error", "The rival's", "fmra said"]
    report(None, "The survey's losses", header, _loss_rows(coming))
    name = "survey" if count >= COUNT and not only_new else None
    title, rows = f"The survey, from seed {first_seed}", summary_rows(list(kept))
    report(name, title, _SUMMARY, rows, count=count, first_seed=first_seed)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.survey", description=__doc__)
    parser.add_argument("--count", type=int, default=COUNT, help="how many draws to judge")
    parser.add_argument("--first-seed", type=int, default=0, help="the seed to start from")
    parser.add_argument(
        "--only-new",
        action="store_true",
        help="skip seeds that draw neither a new shape nor a new noise",
    )
    arguments = parser.parse_args()
    if arguments.count < 1 or arguments.first_seed < 0:
        parser.error("give a --count of at least 1, and a --first-seed of at least 0")
    run(**vars(arguments))


if __name__ == "__main__":
    main()
