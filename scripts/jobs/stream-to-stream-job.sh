#!/usr/bin/env bash
# Installs or upgrades a stream-to-stream job. Usage: stream-to-stream-job.sh VALUES_FILE [helm arguments]
JOB_DEFAULTS=stream-to-stream-job.yaml exec "$(dirname "$(readlink -f "$0")")/../start-job.sh" "$@"
