import { abortable, onAbort, sleep } from "../../internal/wait.ts";
import { alreadyLinked, asRadioError, problem } from "../problems.ts";
import { type Link, type Radio, RadioError } from "../radio.ts";
import { LineSplitter } from "./lines.ts";
import { encode, type Event, parseRequest, PROTOCOL, type Reply, type Request, wireCode } from "./protocol.ts";

/** The most requests that may be unanswered at once. A disconnect is always taken. */
export const MAX_PENDING = 256;

/** A radio as the host uses it: a link gets one write at a time. */
export interface Driver extends Radio {
  /** Resolves once the latest `scan` has started or failed, so that the host can answer truthfully. */
  scanSettled?(): Promise<void>;
}

/** How a sidecar's process speaks and ends. */
export interface Stdio {
  write(line: string): void;
  exit(): never;
}

/** One address, from `connect` until its link has gone. */
interface Peer {
  readonly link: Promise<Link>;
  /** Aborts as soon as the link is unwanted or lost. Nothing more is sent after that. */
  readonly ending: AbortController;
  /** What the next write waits for. */
  queue: Promise<unknown>;
  gone?: Promise<void>;
}

interface Scan {
  readonly stop: AbortController;
  failure?: RadioError;
}

/** Serves a radio over the line protocol until the input ends or the signal aborts, then closes the radio. */
export async function serveSidecar(
  radio: Driver,
  input: AsyncIterable<Uint8Array>,
  output: (line: string) => void,
  signal?: AbortSignal,
): Promise<void> {
  const host = new Host(radio, (message) => output(encode(message)));
  const read = async () => {
    const lines = new LineSplitter();
    for await (const chunk of input) {
      if (signal?.aborted) return;
      for (const line of lines.push(chunk)) host.answer(line);
    }
  };
  output(encode({ event: "ready", protocol: PROTOCOL }));
  // Broken input means the same as closed input: the parent has gone.
  await abortable(read(), signal).catch(() => {});
  await host.close();
}

class Host {
  readonly #radio: Driver;
  readonly #send: (message: Reply | Event) => void;
  readonly #peers = new Map<string, Peer>();
  #scan: Scan | undefined;
  #pending = 0;

  constructor(radio: Driver, send: (message: Reply | Event) => void) {
    this.#radio = radio;
    this.#send = send;
  }

  async answer(line: string): Promise<void> {
    const parsed = parseRequest(line);
    if (!parsed) return;
    const { id, request } = parsed;
    this.#pending++;
    try {
      if (request instanceof RadioError) throw request;
      if (this.#pending > MAX_PENDING && request.op !== "disconnect") {
        throw new RadioError("failed", `${MAX_PENDING} requests are already waiting. Wait for their replies.`);
      }
      if (request.op === "connect" || request.op === "redial") {
        return await this.#connect(id, request.op, request.address);
      }
      if (request.op === "adapters") {
        return this.#send({ id, ok: true, adapters: await this.#radio.adapters?.() ?? [] });
      }
      await this.#perform(request);
      this.#send({ id, ok: true });
    } catch (error) {
      const { code, message } = asRadioError(error);
      this.#send({ id, ok: false, code: wireCode(code), error: message });
    } finally {
      this.#pending--;
    }
  }

  async close(): Promise<void> {
    this.#stopScan();
    await Promise.all([...this.#peers.keys()].map((address) => this.#disconnect(address)));
    await this.#radio.close();
  }

  #perform(request: Exclude<Request, { op: "adapters" }>): Promise<void> | void {
    if (request.op === "scan") return request.on ? this.#startScan() : this.#stopScan();
    const { address } = request;
    if (request.op === "forget") return this.#radio.forget?.(address);
    if (request.op === "keep") return this.#peers.get(address)?.link.then((link) => link.keep?.());
    if (request.op !== "subscribe" && request.op !== "write") return this.#disconnect(address);

    const peer = this.#peers.get(address);
    if (!peer) throw problem("not-connected");
    const { signal } = peer.ending;
    const { service, characteristic } = request;
    const onValue = (data: Uint8Array) => {
      if (!signal.aborted) this.#send({ event: "value", address, characteristic, data });
    };
    const turn = request.op === "write" ? peer.queue : undefined;
    const work = Promise.all([peer.link, turn]).then(([link]) => {
      signal.throwIfAborted();
      return request.op === "write"
        ? link.write({ service, characteristic }, request.data)
        : link.subscribe({ service, characteristic }, onValue, { indicate: request.indicate });
    });
    const earlier = peer.queue;
    peer.queue = work.catch(() => {}).then(() => earlier);
    return abortable(work, signal);
  }

  /** No event can say that a scan has failed, so the failure waits for the next `scan on`. */
  async #startScan(): Promise<void> {
    const scan = this.#scan ??= this.#openScan();
    await this.#radio.scanSettled?.();
    // Lets a rejection that is on its way arrive.
    await sleep(0);
    if (!scan.failure) return;
    if (this.#scan === scan) this.#scan = undefined;
    throw scan.failure;
  }

  #openScan(): Scan {
    const scan: Scan = { stop: new AbortController() };
    this.#radio.scan((advert) => this.#send({ event: "advert", ...advert }), { signal: scan.stop.signal })
      .catch((error) => scan.failure = asRadioError(error));
    return scan;
  }

  #stopScan(): void {
    this.#scan?.stop.abort();
    this.#scan = undefined;
  }

  async #connect(id: number | string, op: "connect" | "redial", address: string): Promise<void> {
    const open = this.#radio[op]?.bind(this.#radio);
    if (!open) throw problem("not-found", address);
    const leaving = this.#peers.get(address)?.gone;
    if (this.#peers.has(address) && !leaving) throw alreadyLinked(address);
    const ending = new AbortController();
    const link = Promise.resolve(leaving).then(() => open(address, { signal: ending.signal }));
    const peer: Peer = { link, ending, queue: Promise.resolve() };
    this.#peers.set(address, peer);
    try {
      const { maxWrite, closed } = await link;
      ending.signal.throwIfAborted();
      this.#send({ id, ok: true, maxWrite });
      onAbort(closed, () => {
        if (!peer.gone) this.#send({ event: "disconnected", address });
        this.#drop(address, peer);
      });
    } catch (error) {
      this.#drop(address, peer);
      throw error;
    }
  }

  async #disconnect(address: string): Promise<void> {
    const peer = this.#peers.get(address);
    if (peer) await this.#drop(address, peer);
  }

  #drop(address: string, peer: Peer): Promise<void> {
    peer.gone ??= peer.link.then((link) => link.disconnect(), () => {}).finally(() => {
      if (this.#peers.get(address) === peer) this.#peers.delete(address);
    });
    peer.ending.abort(problem("not-connected"));
    return peer.gone;
  }
}
