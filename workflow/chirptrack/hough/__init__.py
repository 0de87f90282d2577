"""The fast Hough transform: sums of cells along tracks."""
