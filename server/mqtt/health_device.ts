import { VERSION } from "../../internal/version.ts";
import type { HealthProblem } from "../core/health_codes.ts";
import type { Broker } from "./broker.ts";
import type { Topics } from "./topics.ts";

/** Home Assistant does not record attributes of over 16 KiB. */
const MAX_PROBLEMS = 10;

/** The gateway itself as Home Assistant sees it: one problem sensor, which stays available while a lock is away. */
export class HealthDevice {
  constructor(
    private readonly broker: Pick<Broker, "publish">,
    private readonly topics: Topics,
    private readonly gateway: string,
  ) {}

  /** Publishes everything, configuration first. */
  announce(problems: readonly HealthProblem[]): void {
    const { topics, gateway } = this;
    const id = `latchkey_gateway_${gateway}`;
    const config = {
      device: { identifiers: [id], name: `Latchkey ${gateway}`, model: "Gateway", sw_version: VERSION },
      origin: { name: "Latchkey", sw_version: VERSION },
      availability: [{ topic: topics.gateway(gateway) }],
      components: {
        problem: {
          platform: "binary_sensor",
          unique_id: `${id}_problem`,
          device_class: "problem",
          state_topic: topics.gateway(gateway, "problem"),
          json_attributes_topic: topics.gateway(gateway, "problems"),
        },
      },
    };
    this.broker.publish(topics.discovery(`gateway_${gateway}`), JSON.stringify(config), { retain: true });
    this.update(problems);
  }

  /** The attributes go first, so that an automation that the state fires finds them. */
  update(all: readonly HealthProblem[]): void {
    const { broker, topics, gateway } = this;
    const problems = all.slice(0, MAX_PROBLEMS);
    const summary = problems.map(({ cause, cure }) => `${cause} ${cure}`).join("\n");
    const attributes = JSON.stringify({ count: all.length, summary, problems });
    broker.publish(topics.gateway(gateway, "problems"), attributes, { retain: true });
    broker.publish(topics.gateway(gateway, "problem"), all.length > 0 ? "ON" : "OFF", { retain: true });
  }
}
