"""The pages of `eegrec explore`. They call what the pipeline calls, and write nothing."""
