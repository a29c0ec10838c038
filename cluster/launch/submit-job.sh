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

# Ray joins the words into a line for the head's shell. Ray 2.52 does so by the rules of Windows, which only put double
# quotes round a word with a space. So the command is one such word, with no character that is special inside them.
command="exec skerry solve . --address auto --out"
for word in "$out" "$@"; do
    if [[ -z $word || $word == *[^[:alnum:]_./:=-]* ]]; then
        for special in \\ \' \" \$ \`; do # the backslash is first, since each code has one
            printf -v code '\\x%x' "'$special"
            word=${word//"$special"/"$code"}
        done
        word="\$'$word'"
    fi
    command+=" $word"
done

exec ray job submit --address "$server" --working-dir "$instance" -- bash -c "$command"
