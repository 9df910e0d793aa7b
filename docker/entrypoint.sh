#!/bin/bash
set -e
source /opt/gavel/install/setup.bash
if [[ -f /opt/kobuki/install/local_setup.bash ]]; then
  source /opt/kobuki/install/local_setup.bash
fi
if [[ -f /site/keys/setup.sh ]]; then
  source /site/keys/setup.sh
fi
exec "$@"
