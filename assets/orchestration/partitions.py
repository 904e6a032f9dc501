"""National assets are partitioned by year, and the others by year and region set."""

from dataclasses import dataclass

import dagster as dg

from miip_pipeline.planning.steps import Step

REGION_SETS = "region_sets"


@dataclass(frozen=True)
class Partitions:
    national: dg.StaticPartitionsDefinition
    regional: dg.MultiPartitionsDefinition

    @classmethod
    def of_years(cls, years: list[int]) -> "Partitions":
        national = dg.StaticPartitionsDefinition([str(year) for year in years])
        region_sets = dg.DynamicPartitionsDefinition(name=REGION_SETS)
        return cls(national, dg.MultiPartitionsDefinition({"year": national, "region_set": region_sets}))

    def of(self, step: Step) -> dg.PartitionsDefinition:
        return self.regional if step.is_regional else self.national
