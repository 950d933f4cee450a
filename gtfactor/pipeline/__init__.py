"""From a checked panel to a fitted model, and from that to forecasts on some data."""
