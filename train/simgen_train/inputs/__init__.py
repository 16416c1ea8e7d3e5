"""From TSR coefficients to what a network is shown."""
