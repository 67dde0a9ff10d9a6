#!/usr/bin/env bash
# Installs or upgrades a stream-to-parquet job. Usage: stream-to-parquet-file-job.sh VALUES_FILE [helm arguments]
JOB_DEFAULTS=stream-to-parquet-file-job.yaml exec "$(dirname "$(readlink -f "$0")")/../start-job.sh" "$@"
