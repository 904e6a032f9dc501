"""The `miip` command. A command's module imports what it needs when it runs, so that the others start quickly."""

import errno
import io
import os
import sys

import typer

from miip_pipeline.cli import (
    build,
    compare,
    diff,
    eco_efficiency,
    export,
    flows,
    impact,
    refit,
    regions,
    report,
    shipped,
    sources,
    sql,
    state_tables,
    status,
    ui,
    validate,
)
from miip_pipeline.errors import MiipError

app = typer.Typer(
    help="Brazil's interregional input-output system, rebuilt from public data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(build.build)
app.command()(status.status)
app.command()(diff.diff)
app.command()(ui.ui)
app.command()(sql.sql)
app.command()(impact.impact)
app.command()(flows.flows)
app.command()(compare.compare)
app.command()(eco_efficiency.eco_efficiency)
app.command()(export.export)
app.command()(report.report)
app.command()(state_tables.state_tables)
app.command()(validate.validate)
app.add_typer(sources.app, name="sources")
app.add_typer(regions.app, name="regions")
app.command()(shipped.recompute)
app.command()(refit.refit)


def main() -> None:
    # Names have accents, which a terminal's encoding may lack.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MiipError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        remedy = " Free some space and run the command again." if error.errno in (errno.ENOSPC, errno.EDQUOT) else ""
        sys.exit(f"Error: {error.strerror or error}{f': {error.filename}' if error.filename else ''}.{remedy}")
