"""Images, arrays and maps of the globe or the sky."""
