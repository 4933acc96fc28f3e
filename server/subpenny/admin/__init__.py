"""The HTTP API. Every handler is a coroutine, so it runs on the exchange's own loop."""
