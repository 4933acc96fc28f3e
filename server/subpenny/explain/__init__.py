"""Answers "why did that happen?" from the journal, so that an order's story costs no memory until it is asked for."""
