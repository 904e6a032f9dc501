"""The source of the mark-down method."""

from miip_pipeline.lake.tables.national import OFFICIAL_MATRIX as TABLE
from miip_pipeline.sources.catalog.economy import YOURS
from miip_pipeline.sources.official_matrix import read_official_matrix, remarks
from miip_pipeline.sources.source import Source

OFFICIAL_MATRIX = Source(
    TABLE, "IBGE, Matriz de Insumo-Produto", YOURS, read=read_official_matrix, parts=("matrix_year",), remarks=remarks
)
