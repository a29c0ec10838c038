#!/usr/bin/env bash
# Has a real Kubernetes API server validate cluster/launch/rayjob.yaml, and each of its pods. No operator or pod runs.
# Then rayjob-entrypoint.sh changes the job there, with the rights of the head's account.
# Usage, as root, with iproute2, openssl, wget, etcd, kube-apiserver and kubectl (conda-forge has the last three):
#
#   rayjob_trial.sh CRD
#
# CRD is the path of ray-operator/config/crd/bases/ray.io_rayjobs.yaml in a checkout of KubeRay.
set -euo pipefail

crd=${1:?usage: rayjob_trial.sh CRD}
if [[ $$ != 1 ]]; then # a network with loopback alone; the servers and their files end with the trial
    exec unshare --net --mount --pid --fork --mount-proc --kill-child bash "$0" "$@"
fi
project=$(realpath "$(dirname "$0")/..")
job=$project/cluster/launch/rayjob.yaml
ip link set lo up
mount -t tmpfs none /run
echo "127.0.0.1 localhost kubernetes.default.svc" >/run/hosts
mount --bind /run/hosts /etc/hosts
export HOME=/run KUBECONFIG=/run/kubeconfig

token=$(openssl rand -hex 16)
echo "$token,trial,trial,system:masters" >/run/tokens
openssl genrsa -out /run/key 2048 2>/dev/null
etcd --data-dir=/run/etcd &>/run/etcd.log &
kube-apiserver --etcd-servers=http://127.0.0.1:2379 --bind-address=127.0.0.1 --advertise-address=127.0.0.1 \
    --secure-port=443 --authorization-mode=RBAC \
    --endpoint-reconciler-type=none --service-cluster-ip-range=10.0.0.0/24 --cert-dir=/run/certificates \
    --token-auth-file=/run/tokens --service-account-issuer=trial --service-account-key-file=/run/key \
    --service-account-signing-key-file=/run/key --disable-admission-plugins=ServiceAccount &>/run/server.log &

kube() { kubectl --server=https://127.0.0.1 --certificate-authority=/run/certificates/apiserver.crt --token="$token" "$@"; }
validate() { kube create --dry-run=server --validate=strict --filename=-; }
pods() {
    "$project/.venv/bin/python" -c '
import sys, yaml
cluster = yaml.safe_load(sys.stdin)["items"][0]["spec"]["rayClusterSpec"]
groups = {"head": cluster["headGroupSpec"]} | {each["groupName"]: each for each in cluster["workerGroupSpecs"]}
pods = [{"apiVersion": "v1", "kind": "Pod", "metadata": {"name": name}} | each["template"] for name, each in groups.items()]
yaml.safe_dump_all(pods, sys.stdout)'
}
is_refused() { if validate &>/dev/null; then echo "FAILED: $1 is accepted" >&2 && exit 1; else echo "ok: $1 is refused"; fi; }

until kube get namespace default &>/dev/null; do
    if ((SECONDS > 120)); then tail /run/*.log >&2 && exit 1; fi
    sleep 1
done
kube version
kube create --filename="$crd"
kube wait --for=condition=Established crd/rayjobs.ray.io

validate <"$job"
pods <"$job" | validate
sed s/backoffLimit/backofLimit/ "$job" | is_refused "a misspelt field"
sed 's/name: data, mountPath/name: other, mountPath/' "$job" | pods | is_refused "a mount without its volume"

kube create --filename="$job"
account=/var/run/secrets/kubernetes.io/serviceaccount
mkdir -p $account
cp /run/certificates/apiserver.crt $account/ca.crt
printf default >$account/namespace

leaves_tries() { # TRIES ACCOUNT STATUS
    local status=0 tries
    kube apply --filename="$job" &>/dev/null
    kube create token "$2" >$account/token
    RAYJOB_NAME=skerry "$project/cluster/launch/rayjob-entrypoint.sh" sh -c "exit $3" || status=$?
    tries=$(kube get rayjob skerry --output='jsonpath={.spec.backoffLimit}')
    if [[ $status != "$3" || $tries != "$1" ]]; then
        echo "FAILED: status $3 as $2 ends with $status, and leaves $tries more tries" >&2
        exit 1
    fi
    echo "ok: status $3 as $2 leaves $1 more tries"
}
kube create serviceaccount stranger
leaves_tries 10 skerry 0
leaves_tries 10 skerry 1
leaves_tries 0 skerry 2
leaves_tries 0 skerry 3
leaves_tries 10 stranger 2
