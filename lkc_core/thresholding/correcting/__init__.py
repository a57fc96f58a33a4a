"""Step 4: the applied correction, and the null maps behind it."""
