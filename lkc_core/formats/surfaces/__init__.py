"""Values at vertices, and the meshes that they lie on."""
