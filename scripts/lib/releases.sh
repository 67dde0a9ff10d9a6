# shellcheck shell=bash
# Helm releases. Source env.sh first.

need_helm() {
  has helm || fail "helm is not on the PATH. Install Helm 3.13 or newer."
  need_variable NAMESPACE
}

# A release is named after its values file.
release_name() {
  local name=${1##*/}
  name=${name%.yaml}
  name=${name%.yml}
  name=${name%.json}
  local part='[a-z0-9]([-a-z0-9]*[a-z0-9])?' LC_ALL=C
  [[ $name =~ ^$part(\.$part)*$ && ${#name} -le 53 ]] ||
    fail "\"$name\" cannot name a release. Name the file with at most 53 lower-case letters, digits, dots and hyphens."
  echo "$name"
}

# Takes a release and more arguments for helm. Foreground deletion lets the pods take their last checkpoint before
# the hook deletes the state.
delete_release() {
  helm uninstall "$1" --namespace "$NAMESPACE" --ignore-not-found --cascade foreground --wait --timeout 15m "${@:2}"
}
