# scripts/jobs/stream-to-stream-job.sh applies this first, so every other values file wins over it.
job: stream-to-stream
