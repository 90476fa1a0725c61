"""Finding, reading and simulating recordings, and the plan of a cohort."""
