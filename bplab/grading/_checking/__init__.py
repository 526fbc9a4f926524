"""What a student runs in a sheet: `check` and `hint`, and what they show."""
