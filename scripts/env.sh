# shellcheck shell=bash
# What every script starts with: the site's settings, the project's paths, and ways to fail.
# shellcheck disable=SC2034
set -euo pipefail

ROOT_DIR=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/..")
CHART_DIR=$ROOT_DIR/helm/stream-tools
ENV_FILE=$ROOT_DIR/scripts/env-local.sh
APP_VERSION=$(sed -n 's/^appVersion: *//p' "$CHART_DIR/Chart.yaml")

fail() {
  echo "$*" >&2
  exit 1
}

usage() {
  echo "Usage: $*" >&2
  exit 2
}

has() {
  command -v "$1" >/dev/null
}

need_variable() {
  [[ -n ${!1:-} ]] || fail "$1 is not set. Export it, or set it in $ENV_FILE, a copy of env-sample.sh."
}

# The environment wins over the file, so that `NAMESPACE=test delete-job.sh ...` cannot reach another namespace.
load_env_file() {
  local name given=()
  for name in NAMESPACE PRAVEGA_CONTROLLER_URI PRAVEGA_SCOPE IMAGE_REGISTRY IMAGE_TAG INSECURE_REGISTRY \
    CONTAINER_TOOL BASE_IMAGE; do
    if [[ -n ${!name:-} ]]; then given+=("$name=${!name}"); fi
  done
  # A file saved on Windows may have a byte order mark and carriage returns.
  set -a +u
  eval "$(sed -e $'1s/^\xef\xbb\xbf//' -e $'s/\r$//' "$ENV_FILE")"
  set +a -u
  if ((${#given[@]} > 0)); then export "${given[@]}"; fi
}

if [[ -f $ENV_FILE ]]; then load_env_file; fi
IMAGE_TAG=${IMAGE_TAG:-$APP_VERSION}
