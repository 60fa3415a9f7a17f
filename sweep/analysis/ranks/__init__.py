"""Estimators that see only the order of the runs: for PRCC, delta and PAWN."""
