"""`benchmarks.scaling` on files of up to 5 GB, which takes far longer than any other part."""

from benchmarks import scaling

CASES = [
    ("61,000 by 2,048", "f2", 61_000, 512, 2.0),
    ("610,000 by 2,048 (5 GB)", "f2", 610_000, 512, 2.0),
]


def run() -> None:
    scaling.run("gigabytes", CASES)
