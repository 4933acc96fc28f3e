"""Market data over FIX. Requests are not journaled, and subscriptions end with their connection."""
