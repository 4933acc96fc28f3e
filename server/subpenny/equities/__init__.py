"""The equities rule core: one book and one matching loop, with EDGA, PSX and BX as small policies.

From the outside in: `engine` takes mail, `entry` and `amending` answer requests, `working` takes an order through the
book, the router and its posting, and `upkeep` brings resting orders in line with whatever changed.
"""
