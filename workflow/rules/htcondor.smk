# HTCondor's executor ignores `mem_mb`, and reads a job's memory under a name of its own.

for each in workflow.rules:
    if "mem_mb" in each.resources and "htcondor_request_mem_mb" not in each.resources:
        each.resources["htcondor_request_mem_mb"] = each.resources["mem_mb"].with_name(
            "htcondor_request_mem_mb"
        )
