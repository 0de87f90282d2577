"""The costly half of each campaign: simulate, search, and note what came back."""
