# scripts/jobs/stream-to-console-job.sh applies this first, so every other values file wins over it.
job: stream-to-console
