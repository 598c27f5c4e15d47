export type MqttAction = NonNullable<MqttOptions["allow"]>[number];

/** How the gateway joins an MQTT broker. */
export interface MqttOptions {
  /** `mqtt://host:port`, or `mqtts://host:port` for TLS. It holds no user or password. */
  readonly url: string;
  /** The user at the broker. */
  readonly username?: string;
  /** That user's password. */
  readonly password?: string;
  /** PEM certificates to trust in place of the runtime's. */
  readonly ca?: string;
  /** What may be asked. Default: all three. */
  readonly allow?: readonly ("lock" | "unlock" | "open")[];
  /** The start of the gateway's topics. Default: `latchkey`. */
  readonly prefix?: string;
  /** The start of Home Assistant's topics. Default: `homeassistant`. */
  readonly discoveryPrefix?: string;
  /** This gateway's name among those on the broker. Default: the host's name and six random hex digits, remembered. */
  readonly name?: string;
}
