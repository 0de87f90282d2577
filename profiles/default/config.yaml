# Snakemake applies this to every run, and looks for it only beside the Snakefile.
rerun-incomplete: true
show-failed-logs: true
scheduler: greedy
