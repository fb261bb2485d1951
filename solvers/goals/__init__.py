"""Goals: residuals on points and frames fixed to bones. Every solver takes any of them."""
