"""From a panel to factors and residuals."""
