#!/usr/bin/env bash
# Builds the images of the apps given, or of all, and pushes them to IMAGE_REGISTRY.
# shellcheck source=scripts/env.sh
source "$(dirname "$(readlink -f "$0")")/env.sh"
source "$ROOT_DIR/scripts/lib/images.sh"

choose_apps "$@"
need_variable IMAGE_REGISTRY
# An unpacked installer has its images ready.
if [[ -f $ROOT_DIR/images.tar ]]; then exec "$ROOT_DIR/install.sh"; fi

tool=$(container_tool docker podman buildah)
CONTAINER_TOOL=$tool "$ROOT_DIR/scripts/build-images.sh" "${APPS[@]}"
for app in "${APPS[@]}"; do push_image "$tool" "$app"; done
