"""Averaging added torques over the fast motions of a grain."""
