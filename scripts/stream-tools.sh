#!/usr/bin/env bash
# Runs the stream-tools command: with Node where there is one, else in the CLI's image.
# shellcheck source=scripts/env.sh
source "$(dirname "$(readlink -f "$0")")/env.sh"
source "$ROOT_DIR/scripts/lib/images.sh"

if has node && node -e 'process.exitCode = parseInt(process.versions.node) >= 20 ? 0 : 1'; then
  if [[ -f $ROOT_DIR/cli/main.js ]]; then exec node "$ROOT_DIR/cli/main.js" "$@"; fi
  if [[ ! -f $ROOT_DIR/dist/stream-tools.js ]]; then
    (cd "$ROOT_DIR" && node tools/nx.js run-many -t build >&2 </dev/null)
  fi
  exec node "$ROOT_DIR/dist/stream-tools.js" "$@"
fi

tool=$(container_tool podman docker) || fail "Without those, it needs Node 20 or newer."
image=$(image_name "${IMAGE_REGISTRY:-localhost}" cli)
# An installer has the image with it, so it needs no registry and no login.
if [[ -f $ROOT_DIR/images.tar ]]; then
  IMAGE_TAG=$(<"$ROOT_DIR/images.tag")
  image=$(image_name localhost cli)
  "$tool" image inspect "$image" &>/dev/null || "$tool" load --quiet --input "$ROOT_DIR/images.tar" >&2 </dev/null
fi

options=(--rm --interactive --network host --user "$(id -u):$(id -g)" --security-opt label=disable)
if [[ -t 0 && -t 1 ]]; then options+=(--tty); fi
if [[ $tool == podman && $EUID != 0 ]]; then options+=(--userns keep-id); fi
for name in $(compgen -e); do
  case $name in PRAVEGA_* | pravega_client_* | KEYCLOAK_* | AWS_* | HADOOP_USER_NAME) options+=(--env "$name") ;; esac
done

# The command sees the current folder and the paths that it is given, each where it is on this host.
mounted=$'\n/\n'
for path in "$PWD" "${@#--*=}" "${KEYCLOAK_SERVICE_ACCOUNT_FILE:-}"; do
  [[ -e $path ]] || continue
  path=$(realpath --no-symlinks -- "$path")
  if [[ $mounted != *$'\n'"$path"$'\n'* ]]; then options+=(--volume "$path:$path"); fi
  mounted+=$path$'\n'
done
exec "$tool" run "${options[@]}" --workdir "$PWD" "$image" "$@"
