import { abortable, onAbort, sleep } from "../../internal/wait.ts";
import { BaseDriver } from "../driver.ts";
import { problem } from "../problems.ts";
import type { Link } from "../radio.ts";
import { HeardDevices } from "./adverts.ts";
import type { Connection } from "./connection.ts";
import { ProxyLink } from "./link.ts";
import { Feature, type Fields, Id, LinkAction } from "./messages.ts";

const KEEP_ALIVE_MS = 5000;
const SECOND_TRY_MS = 1000;
/** No device has this address. */
const NOBODY = 1;
const RAW_ADVERTS = 1;
const SCANNER_FAILED = 3;
/** More slots than any proxy has. */
const MAX_SLOTS = 16;
const ABOUT_A_LINK: readonly number[] = [
  Id.linkState,
  Id.services,
  Id.servicesDone,
  Id.value,
  Id.gattError,
  Id.written,
  Id.notifying,
];

/**
 * A proxy's radio, for as long as one connection is its subscriber. A proxy sends every advert and reply to its one
 * subscriber, and drops all links when it has none, so the subscription outlasts scans.
 */
export class Subscription extends BaseDriver {
  readonly #connection: Connection;
  readonly #features: number;
  readonly #heard = new HeardDevices();
  /** Each link, until the proxy has finished with its address. */
  readonly #peers = new Map<number, ProxyLink>();
  #slotsInUse: number[] = [];
  #scannerFailed = false;
  #askedForActiveScan = false;

  constructor(connection: Connection, features: number) {
    super();
    this.#connection = connection;
    this.#features = features;
    connection.listen((id, fields) => this.#receive(id, fields));
    onAbort(connection.ended, () => this.scans.fail(connection.ended.reason));
  }

  /** Subscribes. Fails, and ends the connection, if another client keeps the proxy. */
  async start(): Promise<void> {
    const connection = this.#connection;
    const subscribe = (): void => {
      connection.send(Id.subscribe, { 1: RAW_ADVERTS });
      connection.send(Id.askSlots);
    };
    if (!await this.#isSubscriber(subscribe)) await connection.close(connection.error("held"));
    connection.ended.throwIfAborted();
    // Links that came with the subscription fill slots and keep their devices from advertising, and nobody hears them.
    for (const address of this.#slotsInUse) this.#addPeer(address).disconnect();
    this.#keepAlive().catch((error) => connection.end(error));
  }

  protected startScan(): Promise<void> {
    return Promise.try(() => {
      this.#connection.ended.throwIfAborted();
      if (this.#scannerFailed) throw this.#connection.error("scanner-failed");
    });
  }

  protected stopScan(): Promise<void> {
    return Promise.resolve();
  }

  protected async openLink(address: string, signal?: AbortSignal): Promise<Link> {
    const addressType = this.#heard.addressType(address);
    if (addressType === undefined) throw problem("not-found", address);
    const number = parseInt(address.replaceAll(":", ""), 16);
    for (let tries = 0; tries < 2; tries++) {
      // A connect gets no answer of its own while the last link to its address is closing.
      await abortable(Promise.resolve(this.#peers.get(number)?.released), signal);
      const link = this.#addPeer(number);
      let opened = false;
      try {
        if ((opened = await abortable(link.open(addressType), signal))) return link;
      } finally {
        if (!opened) link.disconnect();
      }
    }
    throw this.#connection.error("no-link", "another client keeps connecting to it");
  }

  /** Without this, closing would wait for each connect to run its course. */
  override close(): Promise<void> {
    for (const link of this.#peers.values()) link.disconnect();
    return super.close();
  }

  protected release(): Promise<void> {
    return this.#connection.close();
  }

  #addPeer(address: number): ProxyLink {
    const link = new ProxyLink(this.#connection, this.#features, address);
    this.#peers.set(address, link);
    onAbort(link.closed, async () => {
      await link.released;
      if (this.#peers.get(address) === link) this.#peers.delete(address);
    });
    return link;
  }

  /** Firmware from 2026.7 hands the subscription to a newcomer, and does not tell the loser. */
  async #keepAlive(): Promise<void> {
    const connection = this.#connection;
    do await sleep(KEEP_ALIVE_MS, connection.ended); while (await this.#isSubscriber());
    // Our links are now the newcomer's, and would stay up. The proxy still carries out what we ask.
    for (const address of this.#peers.keys()) connection.send(Id.link, { 1: address, 2: LinkAction.disconnect });
    await connection.close(connection.error("held"));
  }

  /**
   * No message tells who the subscriber is, but only the subscriber hears the answer to a disconnect. A busy proxy may
   * drop an answer, so it takes two tries to say no.
   */
  async #isSubscriber(beforeEachTry?: () => void): Promise<boolean> {
    const connection = this.#connection;
    let answered = false;
    using _listening = connection.listen((id, fields) => answered ||= id === Id.linkState && fields.uint(1) === NOBODY);
    for (let tries = 0; tries < 2 && !answered; tries++) {
      if (tries > 0) await sleep(SECOND_TRY_MS, connection.ended);
      beforeEachTry?.();
      connection.send(Id.link, { 1: NOBODY, 2: LinkAction.disconnect });
      await connection.ping();
      connection.ended.throwIfAborted();
    }
    return answered;
  }

  #receive(id: number, fields: Fields): void {
    if (ABOUT_A_LINK.includes(id)) this.#peers.get(fields.uint(1))?.receive(id, fields);
    else if (id === Id.slots) this.#slotsInUse = fields.uint64s(3).slice(0, MAX_SLOTS).map(Number).filter(isAddress);
    else if (id === Id.scanner) this.#scannerChanged(fields.uint(1), fields.uint(2) !== 0);
    else if (id === Id.adverts) {
      for (const entry of fields.messages(1)) {
        const advert = this.#heard.add(entry);
        // A batch can hold an advert from just before the link.
        if (this.#peers.get(entry.uint(1))?.closed.aborted !== false) this.scans.report(advert);
      }
    }
  }

  /** The scanner also stops while the proxy dials, which is no failure. */
  #scannerChanged(state: number, active: boolean): void {
    this.#scannerFailed = state === SCANNER_FAILED;
    if (this.#scannerFailed) this.scans.fail(this.#connection.error("scanner-failed"));
    // A passive scan hears no names. Home Assistant may have left it so.
    if (!active && !this.#askedForActiveScan && this.#features & Feature.scanMode) {
      this.#connection.send(Id.setScanMode, { 1: true });
    }
    this.#askedForActiveScan = !active;
  }
}

function isAddress(number: number): boolean {
  return number > NOBODY && number < 2 ** 48;
}
