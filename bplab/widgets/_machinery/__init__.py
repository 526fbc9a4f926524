"""What every explorer is made of: its controls, its figure, and the loop that joins them."""
