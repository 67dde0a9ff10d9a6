#!/usr/bin/env bash
# Deletes a stream with all its events.
# shellcheck source=scripts/env.sh
source "$(dirname "$(readlink -f "$0")")/env.sh"

help="delete-pravega-stream.sh -r STREAM [options] [-- flags for stream-tools, such as --username]
  -s SCOPE    by default PRAVEGA_SCOPE, else NAMESPACE
  -y          do not ask first"

scope=${PRAVEGA_SCOPE:-${NAMESPACE:-}} stream='' yes=()
while getopts s:r:yh option; do
  case $option in
    s) scope=$OPTARG ;;
    r) stream=$OPTARG ;;
    y) yes=(--yes) ;;
    *) usage "$help" ;;
  esac
done
shift $((OPTIND - 1))
[[ -n $scope && -n $stream ]] || usage "$help"
exec "$ROOT_DIR/scripts/stream-tools.sh" stream delete "$scope/$stream" "${yes[@]}" "$@"
