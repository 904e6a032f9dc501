"""The one registry of tables: every `Table` in the modules of this package.

Validation, the views and their comments, Dagster's column metadata and the data dictionary all come from it.
"""

import importlib
import pkgutil
from functools import cache

from miip_pipeline.lake.schema import Table


@cache
def all_tables() -> dict[str, Table]:
    """Every table by name, with the stored ones before those that views compute from them."""
    found: dict[str, Table] = {}
    for module in pkgutil.iter_modules(__path__):
        for value in vars(importlib.import_module(f"{__name__}.{module.name}")).values():
            if isinstance(value, Table) and found.setdefault(value.name, value) is not value:
                raise ValueError(f"two tables are called {value.name}")
    return dict(sorted(found.items(), key=lambda item: (bool(item[1].sql), item[0])))
