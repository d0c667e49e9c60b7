"""Records and a species tree to arrays that the algorithms take."""
