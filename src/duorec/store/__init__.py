"""The results folder: its layout, who owns its files, its writer and its reader."""
