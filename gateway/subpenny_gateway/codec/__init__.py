"""FIX as bytes: frames, fields and values. Text is held as Latin-1, so any bytes pass through unchanged."""
