"""Sets of sites. Each gives the EC curves and intrinsic volumes of fields on it."""
