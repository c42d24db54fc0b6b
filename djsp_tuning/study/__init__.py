"""Studies: from a design to trials, and from their costs to conclusions."""
