"""The `[simulation]` table."""

from subpenny_gateway.settings_base import Settings


class SimulationSettings(Settings):
    pass
