#!/usr/bin/env bash
# Runs the command of the RayJob named in RAYJOB_NAME, and ends with its status:
#
#   rayjob-entrypoint.sh skerry solve ...
#
# KubeRay tries a failed job again whatever its status. Statuses 2 and 3 would only come again, so after them this
# takes away the job's remaining tries. The job then fails once and for all.
set -uo pipefail

account=${SERVICE_ACCOUNT_FOLDER:-/var/run/secrets/kubernetes.io/serviceaccount}

forbid_retries() {
    local namespace token
    namespace=$(cat "$account/namespace") || return
    token=$(cat "$account/token") || return
    wget --no-verbose --no-proxy --tries=3 --retry-connrefused --timeout=10 --output-document=/dev/null \
        --ca-certificate="$account/ca.crt" --header="Authorization: Bearer $token" \
        --method=PATCH --header="Content-Type: application/merge-patch+json" --body-data='{"spec":{"backoffLimit":0}}' \
        "https://kubernetes.default.svc/apis/ray.io/v1/namespaces/$namespace/rayjobs/$RAYJOB_NAME"
}

"$@"
status=$?
if ((status == 2 || status == 3)); then
    # Ray puts only the last lines of the log into the job's message, so wget's are shown only if it fails.
    if answer=$(forbid_retries 2>&1); then
        echo "Another try would end with status $status too, so there will be none." >&2
    else
        echo "KubeRay will try again in vain, since the RayJob's backoffLimit could not be set to 0: $answer" >&2
    fi
fi
exit "$status"
