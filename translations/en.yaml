# The labels in the add-on's Configuration tab.
configuration:
  personal_key:
    name: Tedee personal key
    description: >-
      Make one at https://portal.tedee.com/personal-access-keys with the scopes Device.Read, Mobile.ReadWrite,
      DeviceCertificate.Operate and DeviceActivity.Read.
  owners:
    name: Owners
    description: >-
      The IDs of the Home Assistant users who may do everything on Latchkey's page, and invite people. The page shows
      you your ID.
  residents:
    name: Residents
    description: The IDs of the users who may operate the locks and read the history on that page.
  mqtt_allow:
    name: What Home Assistant's lock entities may do
    description: Every Home Assistant user can use them. "open" pulls the latch.
  proxy:
    name: ESPHome proxy
    description: >-
      The IP address of a Bluetooth proxy near the door, to use in place of this machine's Bluetooth. Home Assistant
      must not use the same proxy.
  proxy_key:
    name: The proxy's key
    description: The encryption key under "api" in the proxy's YAML.
  adapter:
    name: Bluetooth adapter
    description: The only adapter to use, such as hci1. Without it, Latchkey uses them all.
  mqtt:
    name: Another MQTT broker
    description: Only if you do not use the add-on "Mosquitto broker". Write mqtt://USER@HOST, or mqtts:// for TLS.
  mqtt_password:
    name: That broker's password
  public_url:
    name: The guests' address
    description: >-
      Where invitations lead, such as http://192.168.1.20:8080/. It needs the port under Network to be switched on.
network:
  8080/tcp: The page and the API without Home Assistant, for guests
