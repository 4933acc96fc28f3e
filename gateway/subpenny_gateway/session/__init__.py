"""The FIX session layer, with no I/O: bytes and the time come in as arguments, and bytes go out to a `Wire`."""
