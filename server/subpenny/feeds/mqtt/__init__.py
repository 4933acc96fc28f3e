"""Market data on MQTT. docs/market-data.md has the topics."""
