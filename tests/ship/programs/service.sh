#!/bin/bash
# Runs as root in a throw-away guest with a live systemd. $1 has the packages, the unit of 0.1.0, and neighbours.js.
set -euo pipefail
cd "$1"
# Container images forbid packages to start services.
rm -f /usr/sbin/policy-rc.d

show() { systemctl show --value --property "$1" latchkey.service; }
unpack() { dpkg --install --no-triggers --force-unsafe-io "$1" &>/run/log.txt || { cat /run/log.txt; return 1; }; }
await_gateway() {
  for _ in {1..60}; do
    latchkey ping --port 8123 >/dev/null 2>&1 && return
    sleep 1
  done
  journalctl --unit latchkey.service
  return 1
}
# Prints what runs now, and whether it is a new process.
report() {
  local now
  now=$(show MainPID)
  echo "$1: $(show ActiveState), $([[ $now == "${pid:-}" ]] && echo same || echo new) process," \
    "$(readlink "/proc/$now/exe" || echo none), $(show FragmentPath | sed 's|^/usr||')"
  pid=$now
}

install -m 755 tree/usr/lib/latchkey/latchkey /usr/local/bin/
install -m 644 latchkey-0.1.0.service /etc/systemd/system/latchkey.service
groupadd --system --force bluetooth
useradd --system --home-dir /var/lib/latchkey --groups bluetooth --shell /usr/sbin/nologin latchkey
echo 'SERVE_OPTIONS=--port 8123' >/etc/latchkey.env
systemctl enable --quiet --now latchkey.service
await_gateway
runuser -u latchkey -- env -u XDG_STATE_HOME HOME=/var/lib/latchkey latchkey token add phone >/dev/null 2>&1
report "by hand"

unpack first.deb
await_gateway
report "taken over"

unpack next.deb
await_gateway
report "upgraded"
echo "tokens: $(latchkey token list | grep -c phone), homes: $(find /var/lib/latchkey -name home.db | wc -l)"

systemctl disable --quiet --now latchkey.service
DPKG_MAINTSCRIPT_PACKAGE=latchkey /var/lib/dpkg/info/latchkey.postinst configure 0.1.0 2>/dev/null
echo "disabled, then upgraded: $(show ActiveState), $(show UnitFileState)"

bun neighbours.js >/run/neighbours.env &
for _ in {1..60}; do [[ -s /run/neighbours.env ]] || sleep 1; done
grep _URL= /run/neighbours.env >/etc/latchkey.env
(
  set -a
  . /run/neighbours.env
  latchkey init --no-questions --port 8123 &>/run/log.txt || { cat /run/log.txt; exit 1; }
)
echo "after init: $(show ActiveState), $(show UnitFileState)"
for _ in {1..60}; do journalctl --unit latchkey.service | grep '"Connected"' >/dev/null && break || sleep 1; done
echo "links of the service: $(journalctl --unit latchkey.service | grep -c '"Connected"')"
# Through a pipe, because the serial port is a terminal and would get the progress lines too.
latchkey unlock 2>&1 | cat
echo "files of root's: $(find /var/lib/latchkey /etc/latchkey -mindepth 1 -user root | wc -l)"

dpkg --remove --no-triggers latchkey >/dev/null
echo "removed: $(show ActiveState), homes: $(find /var/lib/latchkey -name home.db | wc -l)"
