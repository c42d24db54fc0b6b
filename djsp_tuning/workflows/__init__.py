"""A folder a command: each makes lists of trials and draws conclusions from their costs."""
