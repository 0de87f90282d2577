"""The ledger of the paper's claims, each beside the value that we compute."""
