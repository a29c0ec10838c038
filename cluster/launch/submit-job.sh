#!/usr/bin/env bash
# Solves an instance through a Ray job server, from a machine outside the cluster, and follows the log:
#
#   submit-job.sh SERVER_URL INSTANCE_FOLDER OUT [options of skerry solve]
#
# The folder is uploaded. OUT is an absolute path on the head, where the results stay.
# It needs ray[default] here and on the head, and the cluster's token in RAY_AUTH_TOKEN.
set -euo pipefail

usage="usage: submit-job.sh SERVER_URL INSTANCE_FOLDER OUT [options of skerry solve]"
server=${1:?$usage} instance=${2:?$usage} out=${3:?$usage}
shift 3
if [[ $out != /* ]]; then
    echo "OUT must be an absolute path: Ray deletes a job's working folder when the job ends." >&2
    exit 2
fi

export RAY_AUTH_MODE=${RAY_AUTH_MODE:-token}
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
export RAY_RUNTIME_ENV_IGNORE_GITIGNORE=1 # data files are often ignored by git, and Ray would leave them behind

exec ray job submit --address "$server" --working-dir "$instance" -- skerry solve . --address auto --out "$out" "$@"
