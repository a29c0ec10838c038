"""A first call on a Ray head, which prints as JSON why it would not take a driver, or null.

It runs as a process of its own because Ray's client cannot be interrupted, and aborts on some faults.
"""

import json
import platform
import signal
import sys

import ray
from ray._common.usage.usage_lib import get_cluster_metadata
from ray._private import services
from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
from ray._raylet import GcsClient  # type: ignore[attr-defined]
from ray.exceptions import AuthenticationError

_TOKEN_HINT = (
    "Put the cluster's token (`ray get-auth-token` on its head prints it) in RAY_AUTH_TOKEN, "
    "in a file named by RAY_AUTH_TOKEN_PATH, or in ~/.ray/auth_token."
)


def objection(address: str) -> str | None:
    try:
        ensure_token_if_auth_enabled(create_token_if_missing=False)
    except AuthenticationError:
        return f"No token was found for the Ray cluster at {address}. {_TOKEN_HINT}"
    try:
        client = GcsClient(address=address)
        cluster = get_cluster_metadata(client) or {}
    except AuthenticationError:
        return f"The Ray cluster at {address} refused the token. {_TOKEN_HINT}"

    theirs = f"Ray {cluster['ray_version']} on Python {cluster['python_version']}"
    ours = f"Ray {ray.__version__} on Python {platform.python_version()}"
    if theirs != ours:
        return f"The cluster at {address} runs {theirs}, and this process {ours}. Install the same on both."

    alive = {node.node_id.hex() for node in client.get_all_node_info().values() if node.state == node.ALIVE}
    if not alive & set(services.find_node_ids()):  # type: ignore[no-untyped-call]
        return (
            f"This machine is not a node of the Ray cluster at {address}. Run Skerry on one that is, "
            f"or join first with `ray start --address={address} --num-cpus=0`."
        )
    return None


if __name__ == "__main__":
    signal.alarm(int(sys.argv[2]))  # only now, so that a slow import is not blamed on the head
    print(json.dumps(objection(sys.argv[1])))
