"""What a lecturer runs on a sheet that was handed in."""
