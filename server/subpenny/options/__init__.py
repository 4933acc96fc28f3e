"""The options rule core: one `OptionEngine` runs one class. Private.

engine      the service: mail in, events out        checks      what is refused on entry
flow        an order's way to the book or away      amendments  cancels, replaces and expiry
auctions    the life cycle of all six auctions      crosses     who trades in an AIM or SAM
execution   trades against books, responses, legs   allocation  who gets how much at one price
ladder      contra interest, price by price         leg_market  synthetic markets and leg prices
book        orders, levels and instruments          listing     which instruments exist
blotter     live orders and their reports           snapshot    state as plain data
"""
