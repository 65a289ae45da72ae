"""What a picture holds, worked out as plain arrays. Nothing here draws, and nothing solves."""
