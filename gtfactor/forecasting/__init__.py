"""Forecast methods and Gaussian conditioning: arrays in, arrays out."""
