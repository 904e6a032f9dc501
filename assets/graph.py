"""The whole graph, found from what each method ends in."""

from assets import iioas, state_tables
from miip_pipeline.planning.graph import Graph

GRAPH = Graph(
    {
        "iioas": (iioas.multipliers,),
        "state": (state_tables.state_multipliers,),
    }
)
