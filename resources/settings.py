"""The settings, as Dagster's launchpad offers them."""

from typing import Any, get_origin

import dagster as dg

from miip_pipeline.settings import Settings


def _field(default: Any, annotation: Any, description: str | None) -> dg.Field:
    # Whatever Dagster lets through, `Settings` validates.
    plain = annotation if annotation in (bool, int, float, str) else Any
    kind = dg.Permissive() if get_origin(annotation) is dict else plain
    return dg.Field(kind, is_required=False, description=f"{description} Default: {default!r}.")


@dg.resource(
    config_schema={
        name: _field(field.default, field.annotation, field.description)
        for name, field in Settings.model_fields.items()
    },
    description="Overrides of the lake's settings.toml, for this run only.",
)
def setting_overrides(context: dg.InitResourceContext) -> dict[str, Any]:
    return dict(context.resource_config or {})
