"""`tune`: a race over ranges, conditions and many instances, and the evidence for its winner."""
