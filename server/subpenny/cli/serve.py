"""`subpenny serve`."""

import os
from pathlib import Path
from typing import Annotated

import typer

Port = Annotated[int, typer.Option(min=0, max=65_535, help="0 picks a free one.")]


def serve(
    config: Annotated[Path | None, typer.Option(help="A TOML file. Without one, the demo market runs.")] = None,
    data_dir: Annotated[Path, typer.Option(help="Holds the journal, snapshots and reports.")] = Path("subpenny-data"),
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    fix_port: Port = 9878,
    http_port: Port = 8080,
) -> None:
    """Run the exchange until it is interrupted."""
    from subpenny.config.loading import load_config
    from subpenny.runtime.process import run
    from subpenny.runtime.server import Options

    run(load_config(config), Options(data_dir, host, fix_port, http_port, os.environ.get("SUBPENNY_ADMIN_TOKEN")))
