"""The FIX gateway of subpenny. Private: everything in this package may change between releases."""

__all__: list[str] = []
