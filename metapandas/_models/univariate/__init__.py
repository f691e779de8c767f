"""Independent normal effects with one between-study variance, τ²."""
