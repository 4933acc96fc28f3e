"""The one reader of files as people save them. Every failure is a `SubpennyError` that names file, line and cause."""

from subpenny.files.tables import parse_table, read_table
from subpenny.files.text import read_text
from subpenny.files.toml import parse_toml, read_toml

__all__ = ["parse_table", "parse_toml", "read_table", "read_text", "read_toml"]
