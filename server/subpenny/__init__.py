"""A US equities and options test exchange.

The public Python API is `subpenny.testing`. Every other module is private and may change between releases.
"""

__all__: list[str] = []
