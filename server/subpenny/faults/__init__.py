"""Makes one FIX session go wrong on purpose."""
