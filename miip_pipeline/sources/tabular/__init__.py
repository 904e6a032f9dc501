"""The one reader for the files that users bring: CSV, TSV, xlsx, xls, ods and Parquet. See docs/files.md."""

from miip_pipeline.sources.tabular.codes import MUNICIPALITY, PLACE, PRODUCT, SECTOR, STATE, Codes, Unresolved, labels
from miip_pipeline.sources.tabular.columns import cell_text
from miip_pipeline.sources.tabular.fields import HOURS, MILLION_REAIS, NUMBER, TEXT, YEAR, Field
from miip_pipeline.sources.tabular.files import File, Member, archive_members
from miip_pipeline.sources.tabular.header import HeaderNotFound
from miip_pipeline.sources.tabular.sheets import Cell, Grid, read_grids
from miip_pipeline.sources.tabular.table import read_rows, read_table, row_error
from miip_pipeline.sources.tabular.wide import read_long_or_wide

__all__ = [
    "HOURS",
    "MILLION_REAIS",
    "MUNICIPALITY",
    "NUMBER",
    "PLACE",
    "PRODUCT",
    "SECTOR",
    "STATE",
    "TEXT",
    "YEAR",
    "Cell",
    "Codes",
    "Field",
    "File",
    "Grid",
    "HeaderNotFound",
    "Member",
    "Unresolved",
    "archive_members",
    "cell_text",
    "labels",
    "read_grids",
    "read_long_or_wide",
    "read_rows",
    "read_table",
    "row_error",
]
