"""A whole exchange on a simulated clock, network and disk. A seed decides everything that happens."""
