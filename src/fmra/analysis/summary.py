"""What an analysis read and found, as the command prints it and the report shows it."""

import numpy as np

from fmra.analysis.run import Analysis
from fmra.analysis.wording import describe_set, lines
from fmra.results import findings
from fmra.results.types import Decomposition, Result, classes_of


def summary(analysis: Analysis) -> list[str]:
    """The lines that say what was read and what was found."""
    data, outcome = analysis.data, analysis.outcome
    result = classes_of(outcome)[0]
    read = describe_set(data.shape, result.spacing, result.channels, result.axis_units)
    noise = f"{result.noise.describe()} ({analysis.noise_origin})"
    found = lines("Read", f"{analysis.name}: {read}", data.notes)
    found += lines("Noise", noise, analysis.noise_notes)
    found += lines("Method", f"{result.method} ({result.reason})")
    if isinstance(outcome, Result):
        found += [line for item in _findings(outcome).items() for line in lines(*item)]
        return found + [
            line for words in findings.effect_words(outcome) for line in lines("Effect", words)
        ]
    if isinstance(outcome, Decomposition):
        return found + _of_components(outcome)
    own = list(map(_findings, outcome.results))
    # The classes are checked together, so that line is the same for each.
    if len(checks := {each.get("Check") for each in own}) == 1 and (check := checks.pop()):
        found += lines("Check", check)
        own = [{key: words for key, words in each.items() if key != "Check"} for each in own]
    for label, each in enumerate(own):
        share = f"{outcome.weights[label]:.1%}, {np.sum(outcome.labels == label):,} observations"
        said = [f"{key.lower()}: {each[key]}" for key in each]
        said += [f"effect: {words}" for words in findings.effect_words(outcome.results[label])]
        found += lines(f"Class {label}", share, said)
    return found


def _of_components(decomposition: Decomposition) -> list[str]:
    found = lines("Parts", findings.parts_words(decomposition))
    for label, result in enumerate(decomposition.results):
        said = [f"{key.lower()}: {words}" for key, words in _findings(result).items()]
        said += [f"effect: {words}" for words in findings.effect_words(result)]
        found += lines(f"Part {label}", findings.peak_words(result), said)
    if pairs := findings.correlation_words(decomposition):
        found += lines("Shifts", f"correlate by {pairs}")
    return found


def _findings(result: Result) -> dict[str, str]:
    said = {
        "Model": findings.model_words(result),
        "Jitter": findings.jitter_words(result),
        "Check": findings.gain_words(result),
    }
    return {heading: words for heading, words in said.items() if words}
