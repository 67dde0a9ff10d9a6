#!/usr/bin/env bash
# Installs or upgrades a sample-data-generator job. Usage: sample-data-generator-job.sh VALUES_FILE [helm arguments]
JOB_DEFAULTS=sample-data-generator-job.yaml exec "$(dirname "$(readlink -f "$0")")/../start-job.sh" "$@"
