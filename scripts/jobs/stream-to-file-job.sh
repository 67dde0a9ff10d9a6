#!/usr/bin/env bash
# Installs or upgrades a stream-to-file job. Usage: stream-to-file-job.sh VALUES_FILE [helm arguments]
JOB_DEFAULTS=stream-to-file-job.yaml exec "$(dirname "$(readlink -f "$0")")/../start-job.sh" "$@"
