"""The `[mqtt]` table."""

from subpenny_gateway.settings_base import Settings


class MqttSettings(Settings):
    pass
