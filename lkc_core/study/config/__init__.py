"""Reading a study's config, and refusing a bad one before any job starts."""
