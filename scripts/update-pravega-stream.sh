#!/usr/bin/env bash
# Creates a stream, or changes its scaling and retention. What is not given keeps its value.
# shellcheck source=scripts/env.sh
source "$(dirname "$(readlink -f "$0")")/env.sh"

help="update-pravega-stream.sh -r STREAM [options] [-- flags for stream-tools, such as --username]
  -s SCOPE    by default PRAVEGA_SCOPE, else NAMESPACE
  -v AMOUNT   how much to keep
  -t d|b      whether AMOUNT is in days (the default) or MiB
  -p 1|2|3    scale by KiB a second, not at all, or by events a second
  -e RATE     the rate above which a segment is split
  -f FACTOR   into how many segments it is split
  -m COUNT    the least number of segments
  -y          do not ask before setting the retention of a stream that exists"

scope=${PRAVEGA_SCOPE:-${NAMESPACE:-}} stream='' amount='' unit=d policy=() yes=()
while getopts s:r:v:t:p:e:f:m:yh option; do
  case $option:${OPTARG:-} in
    s:*) scope=$OPTARG ;;
    r:*) stream=$OPTARG ;;
    v:*) amount=$OPTARG ;;
    t:d) unit=d ;;
    t:b) unit=MiB ;;
    p:1) policy+=(--scaling data-rate) ;;
    p:2) policy+=(--scaling fixed) ;;
    p:3) policy+=(--scaling event-rate) ;;
    e:*) policy+=(--targetRate "$OPTARG") ;;
    f:*) policy+=(--scaleFactor "$OPTARG") ;;
    m:*) policy+=(--minNumSegments "$OPTARG") ;;
    y:*) yes=(--yes) ;;
    *) usage "$help" ;;
  esac
done
shift $((OPTIND - 1))
[[ -n $scope && -n $stream ]] || usage "$help"
if [[ -n $amount ]]; then policy+=(--retention "$amount$unit"); fi

created=$("$ROOT_DIR/scripts/stream-tools.sh" stream create "$scope/$stream" "${policy[@]}" "$@")
if [[ $created == Created* || ${#policy[@]} == 0 ]]; then
  echo "$created"
else
  exec "$ROOT_DIR/scripts/stream-tools.sh" stream update "$scope/$stream" "${policy[@]}" "${yes[@]}" "$@"
fi
