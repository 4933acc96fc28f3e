"""Certifies a broker's FIX client: the client picks each case by its symbol, and the exchange plays the other side."""
