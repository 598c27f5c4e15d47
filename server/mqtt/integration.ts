import { randomBytes } from "node:crypto";
import type { Home } from "../../home/mod.ts";
import { messageOf } from "../../internal/text.ts";
import type { Dispatcher } from "../core/dispatcher.ts";
import type { Fleet, FleetEvent } from "../core/fleet.ts";
import type { Health } from "../core/health.ts";
import type { Log } from "../core/log.ts";
import type { RideOut } from "../core/ride_out.ts";
import type { StallDetector } from "../core/stall_detector.ts";
import { Broker } from "./broker.ts";
import { BrokerHealth } from "./broker_health.ts";
import { Commands } from "./commands.ts";
import type { Message } from "./connection.ts";
import { Device } from "./device.ts";
import { HealthDevice } from "./health_device.ts";
import type { MqttAction, MqttOptions } from "./options.ts";
import { Ownership } from "./ownership.ts";
import { AnnouncedLocks } from "./announced.ts";
import { READINGS, Topics } from "./topics.ts";

export interface IntegrationOptions extends MqttOptions {
  readonly home: Home;
  readonly fleet: Fleet;
  readonly rideOut: RideOut;
  readonly dispatcher: Dispatcher;
  readonly health: Health;
  readonly stalls: StallDetector;
  readonly log: Log;
}

/** Joins the fleet to the broker. */
export class Integration implements AsyncDisposable {
  readonly #options: IntegrationOptions;
  readonly #allow: readonly MqttAction[];
  readonly #topics: Topics;
  readonly #announced: AnnouncedLocks;
  readonly #ownership: Ownership;
  readonly #commands: Commands;
  readonly #broker: Broker;
  readonly #devices = new Map<string, Device>();
  readonly #closing = new AbortController();
  readonly #unsubscribe: () => void;
  readonly #stopHealth: () => void;
  readonly #brokerHealth: BrokerHealth;
  readonly #healthDevice: HealthDevice;
  #saidOnline = false;
  #showsHealth = false;

  constructor(options: IntegrationOptions) {
    const { home, fleet, rideOut, dispatcher, health, log } = this.#options = options;
    const serials = fleet.list().map(({ enrolled }) => enrolled.serial);
    const topics = this.#topics = new Topics(options.prefix, options.discoveryPrefix);
    const allow = this.#allow = options.allow ?? ["lock", "unlock", "open"];
    this.#brokerHealth = new BrokerHealth(health, options.url, topics);
    this.#announced = new AnnouncedLocks(home, serials, options.name);
    const me = { gateway: this.#announced.name, run: randomBytes(6).toString("hex") };
    this.#ownership = new Ownership({
      me,
      writeClaim: (serial, payload) => this.#inBackground(() => this.#claim(serial, payload)),
      say: (payload) => this.#broker.publish(topics.rollCall, payload),
      onReady: () => this.#contestGone(),
      onSettled: (serial, rival) => {
        this.#inBackground(() => rival === null ? this.#won(serial) : this.#lost(serial, rival));
        this.#sayOnline();
      },
      onYielded: () => this.#announceAll(),
    });
    this.#broker = new Broker({
      ...options,
      clientId: `latchkey-${me.run}`,
      willTopic: topics.gateway(me.gateway),
      subscriptions: topics.subscriptions,
      onSubscribed: () => this.#connected(),
      commands: topics.lock("+", "set"),
      onMessage: (message) => this.#heard(message),
      onLost: () => this.#disconnected(),
      onFailure: (error) => this.#brokerHealth.failed(error),
    });
    this.#healthDevice = new HealthDevice(this.#broker, topics, me.gateway);
    this.#commands = new Commands({
      broker: this.#broker,
      dispatcher,
      log,
      allow,
      onChecked: (isRetained) => this.#brokerHealth.heardCommand(isRetained),
      onRefused: (serial, news) => this.#devices.get(serial)?.tell(news),
    });
    for (const serial of serials) this.#add(serial);
    this.#unsubscribe = rideOut.subscribe((event) => this.#observe(event));
    this.#stopHealth = health.subscribe(() => this.#showsHealth && this.#healthDevice.update(health.list()));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort();
    this.#unsubscribe();
    this.#stopHealth();
    // A clean exit fires no will.
    const offline = [...this.#devices.keys()].filter((serial) => this.#ownership.owns(serial))
      .map((serial) => this.#topics.lock(serial, "availability"));
    if (!this.#ownership.hasTwin || offline.length > 0) offline.push(this.#topics.gateway(this.#announced.name));
    for (const topic of offline) this.#broker.publish(topic, "offline", { retain: true });
    this.#disconnected();
    await this.#broker.close();
  }

  #observe(event: FleetEvent): void {
    if ("status" in event) return this.#devices.get(event.status.serial)?.observe(event);
    const { serial } = event;
    if (event.type === "changed") this.#devices.get(serial)?.update();
    else if (event.type === "added") {
      this.#add(serial);
      this.#announced.join(serial);
      if (this.#saidOnline && !this.#showsHealth) this.#announceHealth();
    } else if (!this.#enrolled(serial)) this.#remove(serial);
  }

  #add(serial: string): void {
    const device = new Device(serial, {
      topics: this.#topics,
      gateway: this.#announced.name,
      allow: this.#allow,
      broker: this.#broker,
      owned: () => this.#ownership.owns(serial) ? this.#options.fleet.get(serial) : undefined,
      statusOf: (served) => this.#options.rideOut.statusOf(served),
      names: this.#options.home.names,
      signal: this.#closing.signal,
    });
    this.#devices.set(serial, device);
    this.#ownership.want(serial);
    device.announce();
  }

  #remove(serial: string): void {
    this.#devices.delete(serial);
    this.#announced.leave(serial);
    if (this.#ownership.owns(serial)) this.#clear(serial);
  }

  #enrolled(serial: string): boolean {
    return this.#options.home.locks().some((enrolled) => enrolled.serial === serial);
  }

  #connected(): void {
    this.#ownership.connected();
    this.#brokerHealth.subscribed();
  }

  #disconnected(): void {
    this.#brokerHealth.lost();
    this.#showsHealth = false;
    this.#saidOnline = false;
    this.#ownership.disconnected();
  }

  #heard(message: Message): void {
    const { topic, payload, retained } = message;
    const heard = this.#topics.parse(topic);
    switch (heard?.kind) {
      case "set":
        if (this.#options.fleet.get(heard.serial)) {
          this.#commands.hear(heard.serial, message, this.#ownership.owns(heard.serial));
        }
        return;
      case "home-assistant":
        return payload === "online" ? this.#announceAll() : undefined;
      case "owner":
        this.#ownership.heardClaim(heard.serial, payload);
        break;
      case "roll-call":
        this.#ownership.heardRollCall(payload, retained);
        break;
      case "gateway":
        this.#ownership.heardAvailability(heard.name, payload, retained);
        if (heard.name === this.#announced.name && payload !== "online") this.#saidOnline = false;
    }
    this.#sayOnline();
  }

  /** Only once every lock is settled and announced, or Home Assistant would trust the last run's states. */
  #sayOnline(): void {
    if (this.#saidOnline || !this.#ownership.ready || this.#ownership.unsettled.length > 0) return;
    this.#saidOnline = true;
    this.#brokerHealth.settled();
    this.#announceHealth();
    this.#broker.publish(this.#topics.gateway(this.#announced.name), "online", { retain: true });
  }

  /** A gateway with no lock has a new name at each start, and each would leave a device behind. */
  #announceHealth(): void {
    this.#showsHealth ||= this.#devices.size > 0;
    if (this.#showsHealth) this.#healthDevice.announce(this.#options.health.list());
  }

  #announceAll(): void {
    for (const device of this.#devices.values()) device.announce();
    this.#saidOnline = false;
    this.#sayOnline();
  }

  /** Clearing a lock's topics takes owning it, like any other write to them. */
  #contestGone(): void {
    for (const [serial, gateway] of this.#announced.gone) {
      if ((this.#ownership.claimant(serial) ?? gateway) === gateway) this.#ownership.want(serial);
      else this.#giveUp(serial);
    }
  }

  #claim(serial: string, payload: string): void {
    // A refused lock is not in the fleet, so no event tells of its removal from the home.
    if (this.#announced.gone.has(serial) || this.#enrolled(serial)) {
      // Before the claim, so that a command from before is gone by the time that one would be obeyed.
      this.#commands.clear(this.#topics.lock(serial, "set"));
      return this.#broker.publish(this.#topics.lock(serial, "owner"), payload, { retain: true });
    }
    this.#devices.delete(serial);
    this.#giveUp(serial);
    this.#options.fleet.admit(serial);
  }

  #won(serial: string): void {
    const { fleet, health, log } = this.#options;
    health.report(`owner of ${serial}`, null);
    if (this.#announced.gone.has(serial)) this.#clear(serial);
    else if (fleet.refusal(serial) === undefined) this.#devices.get(serial)?.announce();
    else {
      log("info", "Taking over a lock whose gateway has gone", { serial });
      fleet.admit(serial);
    }
  }

  #lost(serial: string, rival: string): void {
    const { fleet, health } = this.#options;
    if (this.#announced.gone.has(serial)) return this.#giveUp(serial);
    const [cause, cure] = [`The gateway "${rival}" is online for this lock.`, "Give each gateway its own with --lock."];
    const reason = `${cause} ${cure}`;
    if (fleet.refusal(serial) === reason) return;
    health.report(`owner of ${serial}`, { code: "lock-taken", serial, cause, cure, fields: { reason } });
    fleet.refuse(serial, reason);
  }

  #giveUp(serial: string): void {
    this.#options.health.report(`owner of ${serial}`, null);
    this.#ownership.drop(serial);
    this.#announced.forget(serial);
  }

  #clear(serial: string): void {
    this.#ownership.drop(serial);
    const topics = [this.#topics.discovery(serial), ...READINGS.map((name) => this.#topics.lock(serial, name))];
    for (const topic of topics) this.#broker.publish(topic, "", { retain: true });
    const onTaken = () => this.#closing.signal.aborted || this.#announced.forget(serial);
    this.#broker.publish(this.#topics.lock(serial, "owner"), "", { retain: true, onTaken });
  }

  /** For what a timer starts, where a failure of the disk must not end the process. */
  #inBackground(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.#options.log("error", "Could not announce a lock over MQTT", { error: messageOf(error) });
    }
  }
}
