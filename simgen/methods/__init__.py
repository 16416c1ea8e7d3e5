"""Ways to find and measure defects, behind one protocol."""
