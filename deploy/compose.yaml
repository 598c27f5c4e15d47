# The Latchkey gateway in a container. docs/deploy.md has the steps.
name: latchkey

services:
  latchkey:
    build: ..
    restart: unless-stopped
    ports:
      # For this machine alone. Write "8080:8080" to let your network in.
      - "127.0.0.1:8080:8080"
    volumes:
      # The device key is in here. A copy of it opens the door.
      - data:/data
      # Bluetooth, through the host's BlueZ. An ESPHome proxy needs none.
      - /run/dbus:/run/dbus:ro
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt:
      - no-new-privileges:true
      # On Ubuntu, Docker's AppArmor profile refuses D-Bus:
      # - apparmor:unconfined
    # Where BlueZ answers only its group, add the number from `getent group bluetooth`:
    # group_add: ["112"]
    ulimits:
      # A core dump would hold the device key.
      core: 0
    # Time to finish a move that is under way.
    stop_grace_period: 60s

volumes:
  data:
