"""The results folder: its files, and how they are written so that none is ever half there."""
