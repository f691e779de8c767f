"""Network meta-analysis: several treatments, compared through the studies that join them."""
