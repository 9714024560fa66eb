"""Runs steps and jobs, and keeps their results in the store."""
