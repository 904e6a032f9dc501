"""The two regions and the 12 or 68 sectors of an FLQ system, and how the lake's labels fall into them."""

import numpy as np

from miip_pipeline.arrays import Labels, positions
from miip_pipeline.classifications import SECTORS, table
from miip_pipeline.errors import MiipError
from miip_pipeline.methods.system import Grouping
from miip_pipeline.regional.region_sets import RegionSet, urban_sets
from miip_pipeline.regional.user_sets import REST

# All that lies outside an urban concentration. It cannot be called `rest`: in the set's other tables that leaves out
# the rest of the concentration's own state, and a join on the name would pair unlike figures.
ELSEWHERE = "elsewhere"
_GROUP = dict(zip(SECTORS, table("sectors")["isic_12"], strict=True))
TWELVE = tuple(dict.fromkeys(_GROUP.values()))


def accepts(regions: RegionSet) -> None:
    if regions.size != 2 and regions.name not in urban_sets():
        raise MiipError(
            f"FLQ sets one area against the rest of Brazil, and {regions.name} has {regions.size:,} "
            f"region{'s' * (regions.size > 1)}: a quotient says how much a region buys outside, but not from whom. "
            "Use a state such as --regions BA-rest, an urban concentration such as urban-campinas-sp, or a set of "
            "your own that names one group (`miip regions add`). For more regions, use --method iioas or suit."
        )


def two_regions(regions: tuple[str, ...]) -> Grouping:
    """A set's two regions as they are, or an urban set's concentration and everywhere else."""
    if len(regions) == 2:
        return Grouping.identity(regions)
    (area,) = (region for region in regions if not region.endswith(REST))
    return Grouping((area, ELSEWHERE), np.not_equal(regions, area).astype(np.intp))


def sector_groups(count: int) -> Grouping:
    if count == len(SECTORS):
        return Grouping.identity(SECTORS)
    return Grouping(TWELVE, positions(list(_GROUP.values()), TWELVE))


def region_in(regions: Labels, region: str) -> str:
    """What a system with these regions calls a region of its set."""
    return ELSEWHERE if region not in regions and ELSEWHERE in regions else region


def sector_in(sectors: Labels, sector: str) -> str:
    """What a system with these sectors calls one of IBGE's."""
    return _GROUP.get(sector, sector) if tuple(sectors) == TWELVE else sector
