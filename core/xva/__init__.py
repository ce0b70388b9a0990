"""From exposure to valuation adjustments: the integral over the time of default, and what it sums."""
