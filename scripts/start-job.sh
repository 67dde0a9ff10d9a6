#!/usr/bin/env bash
# Installs or upgrades the release named after a values file. The scripts in jobs/ call this with their job's defaults.
# UNINSTALL=1 deletes the release first, and with it the job's state. PUBLISH=1 builds and pushes the images first.
# shellcheck source=scripts/env.sh
source "$(dirname "$(readlink -f "$0")")/env.sh"
source "$ROOT_DIR/scripts/lib/releases.sh"

[[ $# -gt 0 && $1 != -* ]] || usage "scripts/jobs/<job>-job.sh VALUES_FILE [helm arguments]"
[[ -f $1 ]] || fail "There is no values file $1. Start from a copy of one in $ROOT_DIR/values/samples."
need_helm
release=$(release_name "$1")

# Takes a key with its indentation, and a value. An empty value is left out.
print_value() {
  local quote="'"
  [[ $2 != *[$'\n\r']* ]] || fail "The value for ${1// /} has a line break in it."
  if [[ -n $2 ]]; then echo "$1: '${2//$quote/$quote$quote}'"; fi
}

# These go in a file because --set would win over the user's values.
print_environment_values() {
  echo 'image:'
  print_value '  registry' "${IMAGE_REGISTRY:-}"
  print_value '  tag' "$IMAGE_TAG"
  if [[ -n ${PRAVEGA_CONTROLLER_URI:-}${PRAVEGA_SCOPE:-} ]]; then echo 'appParameters:'; fi
  print_value '  controller' "${PRAVEGA_CONTROLLER_URI:-}"
  print_value '  scope' "${PRAVEGA_SCOPE:-}"
}

environment_values=$(mktemp)
trap 'rm -f "$environment_values"' EXIT
print_environment_values >"$environment_values"

# Later files win. Helm reads the argument of --values as CSV, so a path is quoted in case it has a comma.
values=()
add_values() {
  local quote='"'
  values+=(--values "$quote${1//$quote/$quote$quote}$quote")
}
if [[ -n ${JOB_DEFAULTS:-} ]]; then add_values "$ROOT_DIR/values/job-defaults/$JOB_DEFAULTS"; fi
add_values "$environment_values"
if [[ -f $ROOT_DIR/values/local/site.yaml ]]; then add_values "$ROOT_DIR/values/local/site.yaml"; fi
add_values "$1"

if [[ ${PUBLISH:-} == 1 ]]; then "$ROOT_DIR/scripts/publish.sh"; fi
if [[ ${UNINSTALL:-} == 1 ]]; then
  [[ " ${*:2}" != *" --dry-run"* ]] || fail "UNINSTALL=1 would delete the job even with --dry-run. Leave one out."
  # Another cluster or namespace in the arguments would apply to the install and not to the deletion.
  [[ ! " ${*:2}" =~ \ (--kube|--namespace|-n) ]] ||
    fail "With UNINSTALL=1, choose the cluster with KUBECONFIG or HELM_KUBECONTEXT, and the namespace with NAMESPACE."
  # Values that the chart refuses must not cost the running job its state.
  helm template "$release" "$CHART_DIR" --namespace "$NAMESPACE" "${values[@]}" "${@:2}" >/dev/null
  delete_release "$release"
elif [[ $(helm get metadata "$release" --namespace "$NAMESPACE" 2>/dev/null) == *$'CHART: flink-tools\n'* ]]; then
  fail "$release is a release of flink-tools. Its position cannot be taken over, so an upgrade would copy the stream" \
    "again. Hand over as docs/moving-from-flink-tools.md describes."
fi
helm upgrade --install "$release" "$CHART_DIR" --namespace "$NAMESPACE" --wait --timeout 15m "${values[@]}" "${@:2}"
