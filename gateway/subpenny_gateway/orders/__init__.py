"""The order handler: FIX requests into commands, and events into reports."""
