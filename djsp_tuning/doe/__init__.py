"""Design of experiments: arrays, S/N, effects, ANOVA, racing. It knows no job shop."""
