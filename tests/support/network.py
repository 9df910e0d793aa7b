"""A bad link, staged on the loopback of a network namespace that has no other interface."""

import shlex
import subprocess

NEEDS = "needs Linux's user namespaces, and: sudo apt install iproute2 nftables"
FRAGMENTS = "ip frag-off & 0x3fff != 0"


def dropping(packets):
    """Words to put before a command, so that its DDS loses the packets of this nftables match.

    Without shared memory Fast DDS uses UDP, as between machines, and here in frames of their size.
    """
    hook = "type filter hook prerouting priority -450"  # Before fragments are put together.
    steps = (
        'PATH="$PATH:/usr/sbin"',
        "ip link set lo up mtu 1500",
        "mount -t tmpfs -o ro none /dev/shm",
        "nft " + shlex.quote(f"table ip link {{ chain air {{ {hook}; {packets} drop; }}; }}"),
        'exec "$@"',
    )
    return ["unshare", "--map-root-user", "--net", "--mount", "sh", "-c", " && ".join(steps), "sh"]


def can_drop(packets):
    try:
        return subprocess.run([*dropping(packets), "true"], capture_output=True).returncode == 0
    except OSError:
        return False
