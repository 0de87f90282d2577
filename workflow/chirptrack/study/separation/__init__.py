"""Fig. 7 as a chain of files: injections, strain, peakmap, Hough map and candidates."""
