"""The likelihood of an alignment on a tree, and trees and alignments built from sequences."""
