#!/usr/bin/env bash
# Builds the images of the apps given, or of all, as localhost/pravega-stream-tools/<app>:<version>.
# SKIP_BUNDLE=1 takes apps/<app>/dist as it is.
# shellcheck source=scripts/env.sh
source "$(dirname "$(readlink -f "$0")")/env.sh"
source "$ROOT_DIR/scripts/lib/images.sh"

choose_apps "$@"
[[ -f $ROOT_DIR/Dockerfile ]] || fail "Images are built in a checkout. To push those of an installer, run install.sh."
tool=$(container_tool docker podman buildah)
cd "$ROOT_DIR"

if [[ ${SKIP_BUNDLE:-} != 1 ]]; then
  has node || fail "Building needs Node 20 or newer."
  node tools/nx.js run-many -t build
fi

for app in "${APPS[@]}"; do
  image=$(image_name localhost "$app")
  echo "Building $image"
  # The job does not run as the files' owner, so a strict umask would lock it out.
  chmod -R a+rX "apps/$app/dist"
  "$tool" build --build-arg "APP=$app" ${BASE_IMAGE:+--build-arg "BASE_IMAGE=$BASE_IMAGE"} --tag "$image" .
done
