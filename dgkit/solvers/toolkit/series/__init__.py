"""Series for the distribution of J, as the Galerkin method uses them."""
