"""From conditioned data to candidates: spectra, peakmap, the scan of the Hough map, and significance."""
