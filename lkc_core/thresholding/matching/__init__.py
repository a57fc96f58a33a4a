"""Who is who: observations with their groups, pairs and design rows."""
