import { abortable, onAbort, Scope, succeedsWithin } from "../../internal/wait.ts";
import { noSuchCharacteristic, problem } from "../problems.ts";
import { type Characteristic, type Link, RadioError } from "../radio.ts";
import type { Connection } from "./connection.ts";
import { GattTable, type Handles } from "./gatt_table.ts";
import { addressText, Feature, type Fields, Id, LinkAction, type Values } from "./messages.ts";

/** The proxy gives an absent device 20 s, and a disconnect 10 s. */
const CONNECT_LIMIT_MS = 30_000;
const DISCONNECT_LIMIT_MS = 12_000;
const REPLY_LIMIT_MS = 10_000;
/** How long `disconnect` waits when no write depends on it. */
const DISCONNECT_WAIT_MS = 1000;
/** A reset costs the proxy's other links, so a write that is merely in mid-flight gets this long to arrive. */
const DELIVERY_GRACE_MS = 250;

const MAX_VALUE = 512;
const ATT_WRITE_HEADER = 3;
/** What a proxy reports when no MTU was agreed. */
const DEFAULT_MTU = 23;

/** A proxy's 10 ms interval is hard on a battery, so a link that outlasts a command asks for 30 to 50 ms. */
const SLOW_DOWN_AFTER_MS = 20_000;
/** The shortest and longest interval in 1.25 ms, and the supervision time-out in 10 ms. */
const SLOW_INTERVAL: Values = { 2: 24, 3: 40, 5: 400 };

const LINK_ERRORS: Readonly<Record<number, string>> = {
  8: "the signal was lost",
  19: "the device hung up",
  22: "the proxy hung up",
  62: "the device did not answer",
  133: "the device did not answer",
  256: "cancelled",
};

interface AwaitedReply {
  readonly id: number;
  readonly handle: number | undefined;
  resolve(fields: Fields): void;
  reject(error: unknown): void;
}

/**
 * One address at a proxy, from the connect until the proxy has finished with it. Replies carry no request number, so
 * requests go one at a time.
 */
export class ProxyLink implements Link {
  readonly address: string;
  readonly closed: AbortSignal;
  maxWrite: number | null = null;

  readonly #connection: Connection;
  readonly #features: number;
  readonly #number: number;
  readonly #life: Scope;
  readonly #table = new GattTable();
  readonly #listeners = new Map<number, (data: Uint8Array) => void>();
  /** Settled by the proxy's word that the link is down. */
  readonly #down = Promise.withResolvers<void>();
  #state: "dialling" | "up" | "down" = "dialling";
  #queue: Promise<unknown> = Promise.resolve();
  #awaited: AwaitedReply | undefined;
  /** The write that has no reply yet. `delivered` resolves once the proxy is known to have it. */
  #unanswered: { readonly delivered: Promise<void> } | undefined;
  #lackedCharacteristic = false;
  #leaving: Promise<void> | undefined;
  #released: Promise<unknown> = Promise.resolve();

  constructor(connection: Connection, features: number, address: number) {
    this.#connection = connection;
    this.#features = features;
    this.#number = address;
    this.address = addressText(address);
    this.#life = new Scope(connection.ended);
    this.closed = this.#life.signal;
  }

  /** Once the link has closed: resolves when the proxy would answer a new connect to this address. */
  get released(): Promise<unknown> {
    return this.#released;
  }

  /** Connects and lists the services. Gives false for a link that an earlier client left, which is of no use. */
  async open(addressType: number): Promise<boolean> {
    const connect = { 2: LinkAction.connect, 3: true, 4: addressType };
    const mtu = (await this.#ask(Id.link, connect, Id.linkState, undefined, CONNECT_LIMIT_MS)).uint(3);
    if (mtu === 0) return false;
    this.maxWrite = mtu > DEFAULT_MTU ? mtu - ATT_WRITE_HEADER : null;
    await this.#ask(Id.listServices, {}, Id.servicesDone);
    this.#connection.trace(`connected to ${this.address}, with an MTU of ${mtu}`);
    if (this.#features & Feature.interval) {
      const timer = setTimeout(() => this.#send(Id.setInterval, SLOW_INTERVAL), SLOW_DOWN_AFTER_MS);
      onAbort(this.closed, () => clearTimeout(timer));
    }
    return true;
  }

  subscribe(
    target: Characteristic,
    onValue: (data: Uint8Array) => void,
    { indicate = false }: { readonly indicate?: boolean } = {},
  ): Promise<void> {
    return this.#inTurn(async () => {
      const { value, cccd } = this.#find(target);
      if (cccd === undefined) throw problem("unsupported", `${target.characteristic} does not notify`);
      this.#listeners.set(value, onValue);
      // This only opens a filter in the proxy. The device learns of it from the descriptor.
      await this.#ask(Id.notify, { 2: value, 3: true }, Id.notifying, value);
      await this.#ask(Id.writeDescriptor, { 2: cccd, 3: Uint8Array.of(indicate ? 2 : 1, 0) }, Id.written, cccd);
    });
  }

  write(target: Characteristic, data: Uint8Array): Promise<void> {
    return this.#inTurn(async () => {
      const { value } = this.#find(target);
      if (data.length > MAX_VALUE) {
        throw new RadioError("failed", `A write holds at most ${MAX_VALUE} bytes, not ${data.length}. Split it.`);
      }
      const reply = this.#ask(Id.write, { 2: value, 3: true, 4: data }, Id.written, value);
      this.#unanswered = { delivered: this.#connection.ping() };
      try {
        await reply;
      } finally {
        this.#unanswered = undefined;
      }
    });
  }

  disconnect(): Promise<void> {
    this.#leaving ??= this.#leave();
    this.#close(problem("not-connected"));
    return this.#leaving;
  }

  /** Takes a message about this address. */
  receive(id: number, fields: Fields): void {
    if (id === Id.linkState && !fields.uint(2)) return this.#wentDown(fields.int32(4));
    if (this.closed.aborted) return;
    if (id === Id.linkState) this.#state = "up";
    if (id === Id.value) return this.#listeners.get(fields.uint(2))?.(fields.bytes(3));
    const awaited = this.#awaited;
    if (!awaited || (awaited.handle !== undefined && awaited.handle !== fields.uint(2))) return;
    if (id === awaited.id) awaited.resolve(fields);
    else if (id === Id.services && awaited.id === Id.servicesDone) this.#table.add(fields);
    // While dialling, an error can only be about the last link's requests.
    else if (id === Id.gattError && this.#state === "up") this.#refused(awaited, fields.int32(3));
  }

  #refused(awaited: AwaitedReply, status: number): void {
    if (status === -1) this.disconnect();
    else awaited.reject(this.#connection.error("refused", `ATT status ${status}`));
  }

  #wentDown(code: number): void {
    const detail = LINK_ERRORS[code] ?? `error ${code}`;
    const reason = this.#state !== "dialling"
      ? this.#connection.error("link-ended", detail)
      : code === 0
      ? this.#connection.error("no-slot")
      : this.#connection.error("no-link", detail);
    this.#state = "down";
    this.#down.resolve();
    this.#close(reason);
  }

  async #leave(): Promise<void> {
    const [connection, write] = [this.#connection, this.#unanswered];
    if (this.#state === "down" || connection.ended.aborted) return;
    this.#send(Id.link, { 2: LinkAction.disconnect });
    // The proxy keeps each device's services in flash, and a firmware update of the device can outdate them.
    if (this.#lackedCharacteristic && this.#features & Feature.clearCache) {
      this.#send(Id.link, { 2: LinkAction.clearCache });
    }
    // A link that drops just now is reported twice. The pong keeps the second report from answering the next connect.
    const answered = Promise.all([this.#down.promise, connection.ping()]);
    const released = this.#released = connection.within(DISCONNECT_LIMIT_MS, "a disconnect", answered);
    if (write) {
      // Door rule 5: a write that is still on this side of the network is discarded, and any other dies with the link.
      await connection.within(DELIVERY_GRACE_MS, "a write that was called back", write.delivered);
      await released;
    } else {
      await succeedsWithin(released, DISCONNECT_WAIT_MS);
    }
  }

  #close(reason: RadioError): void {
    this.#life[Symbol.dispose]();
    this.#life.abort(reason);
  }

  #find(target: Characteristic): Handles {
    this.closed.throwIfAborted();
    const handles = this.#table.find(target);
    if (handles) return handles;
    this.#lackedCharacteristic = true;
    throw noSuchCharacteristic(target);
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(work);
    this.#queue = done.catch(() => {});
    return done;
  }

  /** A reply that does not come ends the connection, so that neither it nor its request can turn up later. */
  async #ask(id: number, values: Values, replyId: number, handle?: number, limitMs = REPLY_LIMIT_MS): Promise<Fields> {
    this.closed.throwIfAborted();
    const { promise, resolve, reject } = Promise.withResolvers<Fields>();
    const reply = abortable(promise, this.closed);
    this.#awaited = { id: replyId, handle, resolve, reject };
    this.#send(id, values);
    await this.#connection.within(limitMs, `a request for ${this.address}`, reply);
    this.#awaited = undefined;
    return await reply;
  }

  #send(id: number, values: Values): void {
    this.#connection.send(id, { 1: this.#number, ...values });
  }
}
