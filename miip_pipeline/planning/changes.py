"""Which stored partitions `miip diff` sets side by side."""

from dataclasses import dataclass

from miip_pipeline.analysis.differences import COMPARED, Difference, differences
from miip_pipeline.errors import MiipError
from miip_pipeline.lake.manifest import Manifest
from miip_pipeline.lake.store import Lake, Shelf
from miip_pipeline.planning.graph import Graph
from miip_pipeline.planning.request import Request

Side = tuple[Shelf, Manifest]


@dataclass(frozen=True)
class Change:
    title: str
    remarks: list[str]
    differences: list[Difference]


def _compare(pairs: list[tuple[Side, Side]], count: int) -> list[Difference]:
    return [
        difference
        for table in COMPARED
        for (old_shelf, old), (new_shelf, new) in pairs
        if table.name in old.tables and table.name in new.tables
        for difference in differences(table, old_shelf.read(table, old), new_shelf.read(table, new), count)
    ]


def last_rebuild(lake: Lake, year: int | None, region_set: str | None, count: int) -> list[Change]:
    """What the latest build that touched this year and region set did, by partition key."""
    manifests = [
        manifest
        for manifest in lake.manifests()
        if year in (None, manifest.partition.year)
        and manifest.partition.region_set in ("", region_set or manifest.partition.region_set)
    ]
    if not manifests:
        raise MiipError("Nothing of that year and region set has been built. See `miip status`.")
    last = max(manifests, key=lambda manifest: manifest.built_at).build
    by_key: dict[str, list[Manifest]] = {}
    for manifest in sorted(manifests, key=lambda manifest: manifest.built_at):
        if manifest.build == last:
            by_key.setdefault(manifest.partition.key, []).append(manifest)
    changes = []
    for key, rebuilt in by_key.items():
        outcomes: dict[str, list[str]] = {}
        pairs: list[tuple[Side, Side]] = []
        for manifest in rebuilt:
            old = lake.previous.manifest(manifest.partition) if manifest.changed else None
            outcome = "Changed" if old else "New" if manifest.changed else "Rebuilt with the same result"
            outcomes.setdefault(outcome, []).append(manifest.partition.asset)
            pairs += [((lake.previous, old), (lake, manifest))] if old else []
        remarks = [f"{outcome}: {', '.join(assets)}" for outcome, assets in outcomes.items()]
        changes.append(Change(f"{key}, built {rebuilt[-1].built_at[:19]} UTC", remarks, _compare(pairs, count)))
    return changes


def between(graph: Graph, before: tuple[Lake, Request], after: tuple[Lake, Request], count: int) -> Change:
    """One method's results in two years, two lakes, or both."""
    sides: list[dict[str, Side]] = []
    for lake, request in (before, after):
        steps = [step for step in graph.steps.values() if step.method in ("", request.method)]
        built = {step.name: lake.manifest(step.partition(request.year, request.region_set)) for step in steps}
        if not all(built[target.name] for target in graph.targets(request.method) if target.name in built):
            raise MiipError(
                f"{lake.root} has no {request.method} results for {request.year} and {request.region_set}. Run "
                f"`miip build --year {request.year} --regions {request.region_set} --method {request.method}` on it."
            )
        sides.append({name: (lake, manifest) for name, manifest in built.items() if manifest})
    old, new = (
        f"{request.year}" + (f" in {lake.root}" if before[0].root != after[0].root else "")
        for lake, request in (before, after)
    )
    remarks = (
        ["Money is at each year's own prices, so changes include inflation."] if before[1].year != after[1].year else []
    )
    pairs = [(side, sides[1][name]) for name, side in sides[0].items() if name in sides[1]]
    return Change(f"{after[1].region_set}: {old} (before) against {new} (after)", remarks, _compare(pairs, count))
