"""Rules that choose the number of factors, r, and of spikes, K."""
