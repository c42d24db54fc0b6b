"""Figures. They use no pyplot state, so a notebook's own plots are left alone."""
