import { randomBytes } from "node:crypto";
import type { Home } from "../../home/mod.ts";
import { messageOf } from "../../internal/text.ts";
import type { Fleet, FleetEvent } from "../fleet.ts";
import type { Log } from "../log.ts";
import { Broker } from "./broker.ts";
import { Commands } from "./commands.ts";
import { Device } from "./device.ts";
import type { MqttAction, MqttOptions } from "./options.ts";
import { Ownership } from "./ownership.ts";
import { Roster } from "./roster.ts";
import { READINGS, Topics } from "./topics.ts";

/** A broker drops a forbidden publish without a word, so only time shows it. */
const SETTLED_MS = 10_000;

export interface IntegrationOptions extends MqttOptions {
  readonly home: Home;
  readonly fleet: Fleet;
  readonly log: Log;
}

/** Joins the fleet to the broker. */
export class Integration implements AsyncDisposable {
  readonly #options: IntegrationOptions;
  readonly #allow: readonly MqttAction[];
  readonly #topics: Topics;
  readonly #roster: Roster;
  readonly #ownership: Ownership;
  readonly #commands: Commands;
  readonly #broker: Broker;
  readonly #devices = new Map<string, Device>();
  readonly #closing = new AbortController();
  readonly #unsubscribe: () => void;
  #watchdog: ReturnType<typeof setTimeout> | undefined;
  #saidOnline = false;

  constructor(options: IntegrationOptions) {
    const { home, fleet, log } = this.#options = options;
    const serials = fleet.list().map(({ enrolled }) => enrolled.serial);
    const topics = this.#topics = new Topics(options.prefix, options.discoveryPrefix);
    const allow = this.#allow = options.allow ?? ["lock", "unlock", "open"];
    this.#roster = new Roster(home, serials, options.name);
    const me = { gateway: this.#roster.name, run: randomBytes(6).toString("hex") };
    this.#commands = new Commands({ home, log, allow, onRefused: (lock, news) => this.#devices.get(lock)?.tell(news) });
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
      onMessage: (topic, payload, retained) => this.#heard(topic, payload, retained),
      onLost: () => this.#disconnected(),
    });
    for (const serial of serials) this.#add(serial);
    this.#unsubscribe = fleet.subscribe((event) => this.#observe(event));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort();
    await this.#commands[Symbol.asyncDispose]();
    this.#unsubscribe();
    // A clean exit fires no will.
    const offline = [...this.#devices.keys()].filter((serial) => this.#ownership.owns(serial))
      .map((serial) => this.#topics.lock(serial, "availability"));
    if (!this.#ownership.hasTwin || offline.length > 0) offline.push(this.#topics.gateway(this.#roster.name));
    for (const topic of offline) this.#broker.publish(topic, "offline", { retain: true });
    this.#disconnected();
    await this.#broker.close();
  }

  #observe(event: FleetEvent): void {
    if ("status" in event) {
      this.#commands.observe(event);
      return this.#devices.get(event.status.serial)?.observe(event);
    }
    const { serial } = event;
    if (event.type === "changed") this.#devices.get(serial)?.update();
    else if (event.type === "added") {
      this.#add(serial);
      this.#roster.join(serial);
    } else if (!this.#enrolled(serial)) this.#remove(serial);
  }

  #add(serial: string): void {
    const device = new Device(serial, {
      topics: this.#topics,
      gateway: this.#roster.name,
      allow: this.#allow,
      broker: this.#broker,
      owned: () => this.#ownership.owns(serial) ? this.#options.fleet.get(serial) : undefined,
      signal: this.#closing.signal,
    });
    this.#devices.set(serial, device);
    this.#ownership.want(serial);
    device.announce();
  }

  #remove(serial: string): void {
    this.#devices.delete(serial);
    this.#roster.leave(serial);
    if (this.#ownership.owns(serial)) this.#clear(serial);
  }

  #enrolled(serial: string): boolean {
    return this.#options.home.locks().some((enrolled) => enrolled.serial === serial);
  }

  #connected(): void {
    this.#ownership.connected();
    this.#watchdog = setTimeout(() => {
      this.#options.log("error", "The MQTT broker drops what the gateway publishes. Let its user read and write", {
        topics: [this.#topics.rollCall, this.#topics.lock("+", "owner")],
      });
    }, SETTLED_MS);
  }

  #disconnected(): void {
    clearTimeout(this.#watchdog);
    this.#saidOnline = false;
    this.#ownership.disconnected();
  }

  #heard(topic: string, payload: string, retained: boolean): void {
    const heard = this.#topics.parse(topic);
    switch (heard?.kind) {
      case "set":
        return this.#command(heard.serial, payload, retained);
      case "home-assistant":
        return payload === "online" ? this.#announceAll() : undefined;
      case "owner":
        this.#ownership.heardClaim(heard.serial, payload, retained);
        break;
      case "roll-call":
        this.#ownership.heardRollCall(payload, retained);
        break;
      case "gateway":
        this.#ownership.heardAvailability(heard.name, payload, retained);
        if (heard.name === this.#roster.name && payload !== "online") this.#saidOnline = false;
    }
    this.#sayOnline();
  }

  #command(serial: string, payload: string, retained: boolean): void {
    const { fleet, log } = this.#options;
    const served = fleet.get(serial);
    // An empty message is how a retained one is cleared.
    if (!served || payload === "") return;
    if (retained) log("warn", "Dropped a retained MQTT command. Clear it, and publish without retain", { serial });
    else if (this.#ownership.owns(serial)) this.#commands.obey(served, payload);
    else log("warn", "Dropped an MQTT command that came before the lock's gateway was settled", { serial });
  }

  /** Only once every lock is settled and announced, or Home Assistant would trust the last run's states. */
  #sayOnline(): void {
    if (this.#saidOnline || !this.#ownership.ready || this.#ownership.unsettled.length > 0) return;
    this.#saidOnline = true;
    clearTimeout(this.#watchdog);
    this.#broker.publish(this.#topics.gateway(this.#roster.name), "online", { retain: true });
  }

  #announceAll(): void {
    for (const device of this.#devices.values()) device.announce();
    this.#saidOnline = false;
    this.#sayOnline();
  }

  /** Clearing a lock's topics takes owning it, like any other write to them. */
  #contestGone(): void {
    for (const [serial, gateway] of this.#roster.gone) {
      if ((this.#ownership.claimant(serial) ?? gateway) === gateway) this.#ownership.want(serial);
      else this.#giveUp(serial);
    }
  }

  #claim(serial: string, payload: string): void {
    // A refused lock is not in the fleet, so no event tells of its removal from the home.
    if (this.#roster.gone.has(serial) || this.#enrolled(serial)) {
      return this.#broker.publish(this.#topics.lock(serial, "owner"), payload, { retain: true });
    }
    this.#devices.delete(serial);
    this.#giveUp(serial);
    this.#options.fleet.admit(serial);
  }

  #won(serial: string): void {
    const { fleet, log } = this.#options;
    if (this.#roster.gone.has(serial)) this.#clear(serial);
    else if (fleet.refusal(serial) === undefined) this.#devices.get(serial)?.announce();
    else {
      log("info", "Taking over a lock whose gateway has gone", { serial });
      fleet.admit(serial);
    }
  }

  #lost(serial: string, rival: string): void {
    const { fleet, log } = this.#options;
    if (this.#roster.gone.has(serial)) return this.#giveUp(serial);
    const reason = `The gateway "${rival}" is online for this lock. Give each gateway its own with --lock.`;
    if (fleet.refusal(serial) === reason) return;
    log("warn", "Refusing a lock that another gateway serves", { serial, reason });
    fleet.refuse(serial, reason);
  }

  #giveUp(serial: string): void {
    this.#ownership.drop(serial);
    this.#roster.forget(serial);
  }

  #clear(serial: string): void {
    this.#ownership.drop(serial);
    const topics = [this.#topics.discovery(serial), ...READINGS.map((name) => this.#topics.lock(serial, name))];
    for (const topic of topics) this.#broker.publish(topic, "", { retain: true });
    const onTaken = () => this.#closing.signal.aborted || this.#roster.forget(serial);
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
