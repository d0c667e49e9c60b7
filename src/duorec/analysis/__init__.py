"""What is worked out from trees: moves, protein histories, scores, homology and distances."""
