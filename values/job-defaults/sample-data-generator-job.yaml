# scripts/jobs/sample-data-generator-job.sh applies this first, so every other values file wins over it.
job: sample-data-generator
