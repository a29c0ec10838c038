#!/usr/bin/env bash
# Runs a Ray node that calls nothing outside its cluster, until it is sent SIGTERM. Arguments go to `ray start`:
#
#   start-node.sh --head --node-ip-address=10.0.0.1
#   start-node.sh --address=10.0.0.1:6379 --node-ip-address=10.0.0.2
#
# Every node needs the same token: in RAY_AUTH_TOKEN, or in the file that `ray get-auth-token --generate` writes.
# Ray's logs and sockets go into skerry-ray-UID/ray, under RAY_TMPDIR, TMPDIR or /tmp.
set -euo pipefail

refuse() {
    echo "$1" >&2
    exit 2
}

for argument; do
    if [[ $argument == --temp-dir || $argument == --temp-dir=* ]]; then
        refuse "Ray would open --temp-dir to all users. Set RAY_TMPDIR instead, to get a private folder there."
    fi
done

# Ray opens its folder to all users whatever the umask, so it lies inside one that is closed.
# The name is not random, since Ray 2.52 uses the head's path on every node.
private=${RAY_TMPDIR:-${TMPDIR:-/tmp}}/skerry-ray-$UID
mkdir -p -m 700 "$private"
if [[ -L $private || ! -O $private ]]; then
    refuse "$private is a link, or is another user's. Remove it, or set RAY_TMPDIR to another place."
fi
chmod 700 "$private"
export RAY_TMPDIR=$private

export RAY_AUTH_MODE=${RAY_AUTH_MODE:-token} # older Rays have it off by default
if [[ -z ${RAY_AUTH_TOKEN:-} ]]; then
    export RAY_AUTH_TOKEN_PATH=${RAY_AUTH_TOKEN_PATH:-$HOME/.ray/auth_token}
fi
export XDG_CACHE_HOME=${XDG_CACHE_HOME:-$HOME/.cache} # compiled kernels outlive the node
export RAY_JOB_STOP_WAIT_TIME_S=60                    # `ray job stop` leaves time to write the results

# A head posts one report even with statistics off, and probes cloud metadata addresses unless its home has this file.
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
export HOME=$XDG_CACHE_HOME/skerry/ray-home
mkdir -p "$HOME"
echo '{}' >"$HOME/ray_bootstrap_config.yaml"

# Without --temp-dir a node that joins would use the head's path, which may be open on this machine.
exec ray start --block --temp-dir="$private/ray" "$@"
