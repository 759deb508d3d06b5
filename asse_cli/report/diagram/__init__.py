"""The diagram of the grid: where its buses stand, and what colours them."""
