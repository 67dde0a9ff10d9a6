#!/usr/bin/env bash
# Stops a job and, unless it has state.keepOnUninstall, deletes its state. The output stays.
# shellcheck source=scripts/env.sh
source "$(dirname "$(readlink -f "$0")")/env.sh"
source "$ROOT_DIR/scripts/lib/releases.sh"

[[ $# -gt 0 && $1 != -* ]] || usage "delete-job.sh VALUES_FILE|RELEASE [helm arguments]"
need_helm
release=$(release_name "$1")
delete_release "$release" "${@:2}"
