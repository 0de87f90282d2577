"""The validated settings of the study."""
