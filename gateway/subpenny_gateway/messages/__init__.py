"""The contract between the gateway, the engines and the router. No FIX tag appears in it.

What a client asks for is a pydantic `Command`, validated on its way in. What the exchange's own services say to
each other is a `Message`, a msgspec struct, because it needs no validation and is journaled by the million.

Messages are stored by class name and field position. Never rename a class, and add a field only at the end of a
class that has no subclasses, with a default.
"""
