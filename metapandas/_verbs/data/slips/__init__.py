"""The rules of `check`. Each takes the evidence, and yields its findings."""
