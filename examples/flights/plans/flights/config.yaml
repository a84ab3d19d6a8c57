# The job's options, written by `pipeline build`.
