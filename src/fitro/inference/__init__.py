"""Models, starting values, fits, the posterior, diagnostics and what they find."""
