"""What all the layers share."""
