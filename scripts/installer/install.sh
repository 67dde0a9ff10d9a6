#!/usr/bin/env bash
# Checks an unpacked installer, pushes its images to the site's registry, and points the job scripts at them.
cd "$(dirname "$(readlink -f "$0")")" || exit 1

# The check comes first, because the scripts sourced below are among the files checked.
if [[ ! -f SHA256SUMS ]]; then
  echo "There is no SHA256SUMS here. Run the install.sh of an archive made by scripts/build-installer.sh." >&2
  exit 1
elif ! sha256sum --check --quiet --strict SHA256SUMS >&2; then
  echo "These files are not as they were packed, so nothing was pushed. Copy and unpack the archive again." >&2
  exit 1
fi
echo "The files match their checksums."

source scripts/env.sh
source scripts/lib/images.sh

for argument in "$@"; do
  case $argument in
    --check) exit 0 ;;
    --insecure) INSECURE_REGISTRY=1 ;;
    -*) usage "install.sh [--check] [--insecure] [REGISTRY]" ;;
    *) IMAGE_REGISTRY=$argument ;;
  esac
done
[[ ${IMAGE_REGISTRY:-} =~ ^[][A-Za-z0-9.:-]+(/[a-z0-9._-]+)*/?$ ]] ||
  usage "install.sh [--insecure] REGISTRY, such as registry.example.com:5000/data, with no https://"
# The tools would take any other first part for an account on Docker Hub.
[[ ${IMAGE_REGISTRY%%/*} == *[.:]* ]] || fail "The registry's host needs a domain or a port, as in $IMAGE_REGISTRY:443."
IMAGE_TAG=$(<images.tag)

tool=$(container_tool skopeo podman docker)
if [[ $tool != skopeo ]]; then "$tool" load --quiet --input images.tar; fi
for app in "${APPS[@]}"; do push_image "$tool" "$app" images.tar; done

# Takes a variable's name, and replaces its line in the environment file.
remember() {
  local others
  others=$(sed -E "/^(export +)?$1=/d" "$ENV_FILE")
  printf '%s\nexport %s=%q\n' "$others" "$1" "${!1}" >"$ENV_FILE"
}
[[ -f $ENV_FILE ]] || cp scripts/env-sample.sh "$ENV_FILE"
remember IMAGE_REGISTRY
remember IMAGE_TAG

echo "The images are in $IMAGE_REGISTRY. Set NAMESPACE and PRAVEGA_CONTROLLER_URI in $ENV_FILE, then try:"
echo "  scripts/jobs/sample-data-generator-job.sh values/samples/sample-data-generator.yaml"
