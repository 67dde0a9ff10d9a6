# scripts/jobs/stream-to-parquet-file-job.sh applies this first, so every other values file wins over it.
job: stream-to-parquet
