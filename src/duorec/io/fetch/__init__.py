"""Where Ensembl keeps its files, and how to download them safely."""
