# shellcheck shell=bash
# Images, with whichever container tool is here. Source env.sh first.
# shellcheck disable=SC2034

APPS=(sample-data-generator stream-to-console stream-to-file stream-to-parquet stream-to-stream cli)

# Takes a registry and an app. Images are built under the registry "localhost".
image_name() {
  echo "${1%/}/pravega-stream-tools/$2:$IMAGE_TAG"
}

# Sets APPS to the apps given, if any are.
choose_apps() {
  local app
  for app in "$@"; do
    [[ " ${APPS[*]} " == *" $app "* ]] || usage "${0##*/} [APP...], where APP is one of: ${APPS[*]}"
  done
  if (($# > 0)); then APPS=("$@"); fi
}

# Prints CONTAINER_TOOL if it is among the tools given, else the first of them that works.
container_tool() {
  local tool
  if [[ " $* " == *" ${CONTAINER_TOOL:-} "* ]]; then
    has "$CONTAINER_TOOL" || fail "CONTAINER_TOOL is $CONTAINER_TOOL, which is not on the PATH."
    echo "$CONTAINER_TOOL"
    return
  fi
  for tool in "$@"; do
    # Docker's client is often there without a daemon.
    if has "$tool" && { [[ $tool != docker ]] || docker info >/dev/null 2>&1; }; then
      echo "$tool"
      return
    fi
  done
  fail "This needs one of these, installed and working: $*."
}

# Takes a tool, an app and, for skopeo, the archive that holds the image.
push_image() {
  local tool=$1 source target verify=true
  source=$(image_name localhost "$2")
  target=$(image_name "$IMAGE_REGISTRY" "$2")
  if [[ ${INSECURE_REGISTRY:-} == 1 ]]; then verify=false; fi
  echo "Pushing $target"
  case $tool in
    docker) docker tag "$source" "$target" && docker push --quiet "$target" ;;
    skopeo) skopeo copy --quiet --dest-tls-verify=$verify "docker-archive:$3:$source" "docker://$target" ;;
    *) "$tool" push --quiet --tls-verify=$verify "$source" "docker://$target" ;;
  esac || fail "Could not push $target. If the registry wants a login, run \"$tool login ${IMAGE_REGISTRY%%/*}\"."
}

# Takes a tool and the archive to write. A layer that the images share is stored once.
save_images() {
  local app images=()
  for app in "${APPS[@]}"; do images+=("$(image_name localhost "$app")"); done
  case $1 in
    docker) docker save --output "$2" "${images[@]}" ;;
    podman) podman save --quiet --multi-image-archive --output "$2" "${images[@]}" ;;
    buildah) merge_buildah_archives "$2" "${images[@]}" ;;
  esac
}

# buildah writes one image to an archive. Layers are named by digest, so unpacking all in one folder shares them.
merge_buildah_archives() {
  local archive=$1 folder=$1.d image manifest entries=''
  mkdir "$folder"
  for image in "${@:2}"; do
    (cd "$folder" && buildah push --quiet "$image" "docker-archive:one.tar:$image" && tar -xf one.tar && rm one.tar)
    manifest=$(<"$folder/manifest.json")
    entries+=${entries:+,}${manifest:1:${#manifest}-2}
  done
  rm -f "$folder/manifest.json" "$folder/repositories"
  echo "[$entries]" >"$folder/manifest.json"
  (cd "$folder" && tar -cf "$archive" -- *)
  rm -rf "$folder"
}
