"""What Dagster's UI shows of an asset and of each materialization."""

from typing import Any

import dagster as dg

from miip_pipeline.lake.schema import Table
from miip_pipeline.planning.plan import Draft
from miip_pipeline.planning.steps import Step


def _schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema([dg.TableColumn(column.name, column.type, column.comment) for column in table.all_columns])


def definition_metadata(step: Step) -> dict[str, Any]:
    main, *others = step.tables
    schemas = {f"columns of {table.name}": _schema(table) for table in others}
    return {"dagster/table_name": main.name, "dagster/column_schema": _schema(main), **schemas, **step.metadata}


def materialization_metadata(step: Step, draft: Draft) -> dict[str, Any]:
    manifest = draft.manifest
    return {
        "dagster/row_count": manifest.tables.get(step.tables[0].name, {}).get("rows", 0),
        "tables": {name: {"rows": file["rows"], "sha256": file["sha256"]} for name, file in manifest.tables.items()},
        "reused": draft.files is None,
        **manifest.figures,
        **({"notes": dg.MetadataValue.json(list(manifest.notes))} if manifest.notes else {}),
        **({"files": manifest.recipe.files} if manifest.recipe.files else {}),
    }
