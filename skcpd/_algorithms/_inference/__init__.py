"""Likelihood scans, Gibbs sampling and bootstraps."""
