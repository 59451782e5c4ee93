"""Radio links between stations and gateways, over terrain."""
