# scripts/jobs/stream-to-file-job.sh applies this first, so every other values file wins over it.
job: stream-to-file
