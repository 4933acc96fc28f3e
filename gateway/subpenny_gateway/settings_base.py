"""What every section of the config file has in common."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """A section of the config file. An unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", str_strip_whitespace=True)


def lower_case(word: object) -> object:
    """For a key whose value is one of a few words."""
    return word.strip().lower() if isinstance(word, str) else word
