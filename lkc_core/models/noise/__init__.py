"""What is assumed of a linear model's errors: independent, unequal, repeated or serial."""
