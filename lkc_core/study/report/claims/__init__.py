"""What the paper says, beside what a study found, with a verdict by a stated rule."""
