"""The effect and variance of each study, from whatever its paper reports."""
