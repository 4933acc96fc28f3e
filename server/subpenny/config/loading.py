"""Reads the config file, and says in one line what is wrong with it."""

import tomllib
from importlib.resources import files
from pathlib import Path

from pydantic import ValidationError

from subpenny.config.model import Config
from subpenny.errors import SubpennyError


def load_config(path: Path | None) -> Config:
    """None gives the demo market."""
    if path is None:
        return parse_config(files(__package__).joinpath("demo.toml").read_text("utf-8"), "the demo market")
    try:
        return parse_config(path.read_text("utf-8-sig"), str(path))
    except (OSError, UnicodeError) as error:
        raise SubpennyError(f"cannot read {path}: {error}") from None


def parse_config(text: str, source: str) -> Config:
    try:
        return Config.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise SubpennyError(f"{source}: {error}") from None
    except ValidationError as error:
        problem = error.errors()[0]
        raise SubpennyError(f"{source}: {'.'.join(map(str, problem['loc']))}: {problem['msg']}") from None
