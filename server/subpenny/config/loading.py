"""Reads the config file, and says in one line what is wrong with it."""

from importlib.resources import files
from pathlib import Path

from subpenny.config.model import Config
from subpenny.files import parse_toml, read_toml


def load_config(path: Path | None) -> Config:
    """None gives the demo market."""
    if path is None:
        return parse_config(files(__package__).joinpath("demo.toml").read_text("utf-8"), "the demo market")
    return read_toml(path, Config)


def parse_config(text: str, source: str) -> Config:
    return parse_toml(text, source, Config)
