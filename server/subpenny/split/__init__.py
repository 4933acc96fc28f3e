"""The gateway, the engines and the router as processes of their own, with an MQTT broker as the bus."""
