"""Files: downloads, the readers of users' inputs, and safe writing."""
