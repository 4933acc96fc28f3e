"""What runs the services: the bus, the clock, the journal and the tasks."""
