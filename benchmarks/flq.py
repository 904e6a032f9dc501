"""All urban concentrations by FLQ's one national asset, against a run for each."""

from pathlib import Path

from benchmarks.measure import miip, print_table
from miip_pipeline.regional.region_sets import urban_sets

_SAMPLE = 5


def run(work: Path) -> None:
    build, (first, *others) = ("build", "--method", "flq", "--lake", work, "--regions"), urban_sets()
    miip(*build, first)
    together, apart = miip(*build, "urban"), miip(*build, ",".join(others[:_SAMPLE]))
    costs = {len(others) + 1: ("--regions urban", together), _SAMPLE: ("a region set each", apart)}
    print_table(
        ["After the year's shared assets", "Concentrations", "Seconds", "Seconds each", "Peak GB"],
        [
            [how, count, f"{cost.seconds:.1f}", f"{cost.seconds / count:.2f}", f"{cost.gigabytes:.2f}"]
            for count, (how, cost) in costs.items()
        ],
    )
