#!/usr/bin/env bash
# Makes build/installer/pravega-stream-tools-<version>.tgz, which holds all that a site without internet needs.
# shellcheck source=scripts/env.sh
source "$(dirname "$(readlink -f "$0")")/env.sh"
source "$ROOT_DIR/scripts/lib/images.sh"

(($# == 0)) || usage "build-installer.sh"
tool=$(container_tool docker podman buildah)
CONTAINER_TOOL=$tool "$ROOT_DIR/scripts/build-images.sh"

name=pravega-stream-tools-$APP_VERSION
out=$ROOT_DIR/build/installer
stage=$out/$name
rm -rf "$stage" "$stage.tgz"
mkdir -p "$stage"
trap 'rm -rf "$stage"' EXIT

echo "Saving the images"
save_images "$tool" "$stage/images.tar"
echo "$IMAGE_TAG" >"$stage/images.tag"

cd "$ROOT_DIR"
# This machine's own settings may hold passwords, so they stay behind.
tar -cf - --exclude='*-local.sh*' --exclude=scripts/installer LICENSE docs helm scripts \
  values/job-defaults values/samples values/nfs-samples values/local/README.md | tar -xf - -C "$stage"
cp -R apps/cli/dist "$stage/cli"
cp scripts/installer/install.sh scripts/installer/README.md "$stage/"

cd "$stage"
find . -type f -print0 | LC_ALL=C sort -z | xargs -0 sha256sum >"$out/SHA256SUMS"
mv "$out/SHA256SUMS" .
cd "$out"
tar -czf "$name.tgz" "$name"
sha256sum "$name.tgz" >"$name.tgz.sha256"
echo "Wrote $out/$name.tgz"
