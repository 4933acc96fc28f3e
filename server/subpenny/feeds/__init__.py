"""Market data, on MQTT and over FIX. It is made from commits and public views, off the order path."""
