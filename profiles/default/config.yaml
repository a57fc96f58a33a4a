# Loaded by itself. Its keys replace a cluster profile's, so it holds only what suits both.
scheduler: greedy
rerun-incomplete: true
