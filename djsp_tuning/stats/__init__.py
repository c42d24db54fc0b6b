"""Pure statistics: arrays, S/N, effects, ANOVA."""
