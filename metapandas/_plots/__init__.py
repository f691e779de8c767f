"""The plots. No module that `accessor` reaches imports matplotlib before a plot is drawn."""
