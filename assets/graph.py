"""The whole graph, found from what each method ends in."""

from assets import iioas
from miip_pipeline.planning.graph import Graph

GRAPH = Graph(
    {
        "iioas": (iioas.multipliers,),
    }
)
