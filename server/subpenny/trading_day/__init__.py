"""The exchange's calendar, and the service that opens and closes its days."""
