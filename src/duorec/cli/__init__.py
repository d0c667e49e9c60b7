"""The duorec command."""
