"""The `deep` search: every range of masses, by its tracks or by full waveforms, with one `far`."""
