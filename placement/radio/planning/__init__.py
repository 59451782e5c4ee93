"""Radio links as a part of a plan: its settings, the choice of new gateways, and the reach of all."""
