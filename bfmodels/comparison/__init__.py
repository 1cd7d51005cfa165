"""From evidences to Bayes factors and posterior probabilities."""
