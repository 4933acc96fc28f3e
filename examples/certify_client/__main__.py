"""A broker's client on QuickFIX that plays every certification case.

    subpenny certify --feature all --command "python examples/certify_client"

engine.py is the FIX session, desk.py keeps the orders and the books, and cases.py does what each card asks.
"""

import os
import sys

from cases import play
from desk import Desk
from engine import QuickFixEngine

desk = Desk()
with QuickFixEngine(desk.receive) as desk.engine:
    finished = play(desk, os.environ["SUBPENNY_CASES"].split())
desk.write_fills(os.environ["SUBPENNY_FILLS"])
sys.exit(0 if finished else 1)
