"""Heavy binaries, which merge in the band: found and fitted with full waveforms."""
