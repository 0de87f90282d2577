"""From strain to candidates: conditioning, peakmap, Hough map and significance."""
