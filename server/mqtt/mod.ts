import { Integration, type IntegrationOptions } from "./integration.ts";

export type { MqttOptions } from "./options.ts";

/** Offers the fleet to Home Assistant over MQTT. It returns at once, and keeps trying while the broker is away. */
export function startMqtt(options: IntegrationOptions): AsyncDisposable {
  return new Integration(options);
}
