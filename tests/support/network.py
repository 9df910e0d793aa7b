"""A bad link, and a LAN. Both are staged in network namespaces that lead nowhere else."""

import shlex
import subprocess
from contextlib import ExitStack

NEEDS = "needs Linux's user namespaces, and: sudo apt install iproute2 nftables"
FRAGMENTS = "ip frag-off & 0x3fff != 0"
_FIND_TOOLS = 'PATH="$PATH:/usr/sbin"'


def dropping(packets):
    """Words to put before a command, so that its DDS loses the packets of this nftables match.

    Without shared memory Fast DDS uses UDP, as between machines, and here in frames of their size.
    """
    hook = "type filter hook prerouting priority -450"  # Before fragments are put together.
    steps = (
        _FIND_TOOLS,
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


class Lan(ExitStack):
    """Machines on one bridge. Each has its own network namespace and shared memory.

    The bridge has a namespace too, so the host's network is left as it is. Raises OSError where
    namespaces are not allowed.
    """

    def __init__(self, *machines):
        super().__init__()
        self.addresses = {name: f"10.0.0.{number}" for number, name in enumerate(machines, 1)}
        with ExitStack() as holders:
            bridge = ("ip link add lan type bridge", "ip link set lan up")
            self._bridge = _hold(holders, ["unshare", "--map-root-user", "--net"], *bridge)
            self._machines = {name: self._add(holders, name) for name in machines}
            self.push(holders.pop_all())

    def on(self, machine):
        """Words to put before a command, so that it runs there."""
        return [*_enter(self._machines[machine]), "--mount", "--wd=."]

    def plug_in(self, machine):
        self._configure(f"ip link set {machine} master lan up")

    def unplug(self, machine):
        self._configure(f"ip link set {machine} nomaster")

    def drop_multicast(self):
        """As many access points do."""
        rule = "type filter hook forward priority 0; ip daddr 224.0.0.0/4 drop"
        self._configure("nft " + shlex.quote(f"table bridge lan {{ chain air {{ {rule}; }}; }}"))

    def _add(self, holders, name):
        pid = _hold(
            holders,
            [*_enter(self._bridge), "unshare", "--net", "--mount"],
            f"ip link add eth0 type veth peer name {name} netns {self._bridge}",
            f"ip address add {self.addresses[name]}/24 dev eth0",
            "ip link set eth0 up",
            "ip link set lo up",
            "mount -t tmpfs none /dev/shm",
        )
        self.plug_in(name)
        return pid

    def _configure(self, step):
        command = [*_enter(self._bridge), "sh", "-c", f"{_FIND_TOOLS} && {step}"]
        if (run := subprocess.run(command, capture_output=True, text=True)).returncode:
            raise OSError(run.stderr.strip())


def _enter(pid):
    return ["nsenter", f"--target={pid}", "--preserve-credentials", "--user", "--net"]


def _hold(holders, unshare, *steps):
    """The id of a process that keeps new namespaces alive, until its standard input closes."""
    script = " && ".join((_FIND_TOOLS, *steps, "echo ready", "exec cat"))
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    holder = holders.enter_context(subprocess.Popen([*unshare, "sh", "-c", script], **pipes))
    if not holder.stdout.readline():
        raise OSError(holder.stderr.read().decode().strip())
    return holder.pid
