#!/usr/bin/env bash
# Installs or upgrades a stream-to-console job. Usage: stream-to-console-job.sh VALUES_FILE [helm arguments]
JOB_DEFAULTS=stream-to-console-job.yaml exec "$(dirname "$(readlink -f "$0")")/../start-job.sh" "$@"
