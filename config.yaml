# The Home Assistant add-on. It is at the root because the Supervisor builds the Dockerfile from this file's folder.
# The Supervisor drops a misspelt key in silence, so a test holds these to the keys that it knows.
name: Latchkey
slug: latchkey
version: "0.2.0"
description: Tedee smart locks over Bluetooth, with no Bridge. Unofficial.
stage: experimental
arch: [aarch64, amd64]
host_dbus: true
services: ["mqtt:want"]
ingress: true
ingress_port: 8099
panel_icon: mdi:lock-smart
# This may only hide the menu entry. Rights come from the options `owners` and `residents`.
panel_admin: true
ports: { 8080/tcp: null }
watchdog: "tcp://[HOST]:[PORT:8099]"
backup: cold
# Time to finish a move that is under way.
timeout: 60
environment:
  LATCHKEY_HOME: /data/home
  LATCHKEY_ADD_ON: /data/options.json
  LATCHKEY_INGRESS_PORT: "8099"
  LATCHKEY_SUPERVISOR_URL: http://supervisor
  LATCHKEY_SUPERVISOR_ADDRESS: 172.30.32.2
options:
  # A default keeps the field in sight. Without one, it is folded away among the optional ones.
  personal_key: ""
  owners: []
  residents: []
  mqtt_allow: [lock, unlock]
schema:
  personal_key: "password?"
  owners: ["match(^\\s*[0-9a-f]{32}\\s*$)"]
  residents: ["match(^\\s*[0-9a-f]{32}\\s*$)"]
  mqtt_allow: ["list(lock|unlock|open)"]
  proxy: "str?"
  proxy_key: "password?"
  adapter: "str?"
  mqtt: "str?"
  mqtt_password: "password?"
  public_url: "str?"
