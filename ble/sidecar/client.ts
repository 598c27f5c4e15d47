import { abortable, onAbort, Scope } from "../../internal/wait.ts";
import type { EarlyConnect } from "../bluez/early_connect.ts";
import { alreadyLinked, problem, radioClosed } from "../problems.ts";
import type { AdapterInfo, Advert, Link, Radio } from "../radio.ts";
import { SharedScan } from "../shared_scan.ts";
import { Channel, LIMITS } from "./channel.ts";
import { type Child, type Output, startChild } from "./child.ts";
import type { Launch } from "./launch.ts";
import { SidecarLink } from "./link.ts";
import type { Event } from "./protocol.ts";

/** How often a scan is asked for again. Silence alone does not tell an empty room from a hung sidecar. */
const PROBE_MS = 2_000;

interface Options {
  readonly trace?: (line: string) => void;
  readonly onWarning?: (message: string) => void;
  readonly start?: (launch: Launch, output: Output) => Child;
}

/** A radio in a child process, which is started when it is needed and never runs twice at once. */
export class SidecarRadio implements Radio {
  readonly #plan: () => Launch;
  readonly #options: Options;
  readonly #scan = new SharedScan({ start: () => this.#startScan(), stop: () => this.#stopScan() });
  readonly #links = new Map<string, SidecarLink>();
  /** Addresses with a live link or a wanted connect. */
  readonly #claimed = new Set<string>();
  /** What the next connect to an address waits for: events name only the address, so two links must not overlap. */
  readonly #clearing = new Map<string, Promise<unknown>>();
  #channel: Channel | undefined;
  /** How the latest sidecar was started. */
  #launch: Launch | undefined;
  /** The first sidecar starts once this is under way. */
  #earlyConnect: Promise<EarlyConnect | undefined> | undefined;
  /** Settles once the early connect has become a link, or has been called off. */
  #earlyAttempt: Promise<SidecarLink> | undefined;
  #probe: ReturnType<typeof setInterval> | undefined;
  #closed = false;

  constructor(plan: () => Launch, options: Options = {}) {
    this.#plan = plan;
    this.#options = options;
  }

  scan(onAdvert: (advert: Advert) => void, { signal }: { readonly signal: AbortSignal }): Promise<void> {
    return this.#scan.listen(onAdvert, signal);
  }

  connect(address: string, { signal }: { readonly signal?: AbortSignal } = {}): Promise<Link> {
    return this.#link("connect", address, signal);
  }

  async redial(address: string, { signal }: { readonly signal?: AbortSignal } = {}): Promise<Link> {
    if (!this.#builtIn) throw problem("not-found", address);
    return await this.#link("redial", address, signal);
  }

  async forget(address: string): Promise<void> {
    if (this.#builtIn) await (await this.#open()).request({ op: "forget", address });
  }

  async adapters(): Promise<AdapterInfo[]> {
    let list: AdapterInfo[] = [];
    if (!this.#builtIn) return list;
    await (await this.#open()).request({ op: "adapters" }, { onSuccess: ({ adapters }) => list = adapters ?? [] });
    return list;
  }

  /** Another's sidecar need not answer a request that it does not know, and would then count as hung. */
  get #builtIn(): boolean {
    return (this.#launch ??= this.#plan()).builtIn;
  }

  async #link(op: "connect" | "redial", address: string, signal?: AbortSignal): Promise<Link> {
    signal?.throwIfAborted();
    if (this.#claimed.has(address)) throw alreadyLinked(address);
    this.#claimed.add(address);
    const isFirst = !this.#channel && !this.#earlyAttempt && !this.#closed;
    const attempt = op === "redial" && isFirst && this.#launch?.connectsEarly
      ? this.#earlyAttempt = this.#attemptEarly(this.#launch, address, signal)
      : Promise.resolve(this.#clearing.get(address)).then(() => this.#attempt(op, address, signal));
    try {
      const link = await abortable(attempt, signal);
      onAbort(link.closed, () => {
        this.#claimed.delete(address);
        this.#clearAfter(address, link.released);
      });
      return link;
    } catch (error) {
      this.#claimed.delete(address);
      this.#clearAfter(address, attempt.then((late) => late.disconnect().then(() => late.released), () => {}));
      throw error;
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#scan.fail(radioClosed());
    await this.#channel?.close();
    await this.#earlyAttempt?.catch(() => {});
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #attemptEarly({ env }: Launch, address: string, signal?: AbortSignal): Promise<SidecarLink> {
    // It only saves time, so whatever stops it is left for the sidecar to meet and explain.
    this.#earlyConnect = import("../bluez/early_connect.ts")
      .then(({ EarlyConnect }) => EarlyConnect.start(address, env)).catch(() => undefined);
    using early = await this.#earlyConnect;
    using scope = new Scope(signal, early?.failed);
    try {
      return await this.#attempt("redial", address, scope.signal);
    } catch (error) {
      if (early?.failed.aborted) throw early.failed.reason;
      await early?.cancel();
      throw error;
    }
  }

  async #attempt(op: "connect" | "redial", address: string, signal?: AbortSignal): Promise<SidecarLink> {
    signal?.throwIfAborted();
    const channel = await this.#open();
    signal?.throwIfAborted();
    const { promise: link, resolve } = Promise.withResolvers<SidecarLink>();
    const connecting = channel.request({ op, address }, {
      limit: LIMITS.connect,
      grace: () => this.#links.size > 0 ? LIMITS.connectGrace : 0,
      onSuccess: ({ maxWrite = null }) =>
        resolve(this.#adopt(new SidecarLink(channel, address, maxWrite, this.#builtIn))),
    });
    // The protocol has no way to cancel, but a sidecar may take a disconnect as one.
    let cancelling: Promise<void> | undefined;
    const forget = onAbort(signal, () => cancelling = channel.request({ op: "disconnect", address }).catch(() => {}));
    try {
      await connecting;
      return await link;
    } finally {
      forget();
      await cancelling;
    }
  }

  #adopt(link: SidecarLink): SidecarLink {
    this.#links.set(link.address, link);
    onAbort(link.closed, () => this.#links.delete(link.address));
    return link;
  }

  #clearAfter(address: string, work: Promise<unknown>): void {
    this.#clearing.set(address, work);
    work.then(() => this.#clearing.get(address) === work && this.#clearing.delete(address));
  }

  async #open(): Promise<Channel> {
    if (!this.#channel && this.#earlyConnect) await this.#earlyConnect;
    if (this.#channel?.ended.aborted) {
      const old = this.#channel;
      await old.exited;
      if (this.#channel === old) this.#channel = undefined;
    }
    if (this.#closed) throw radioClosed();
    return this.#channel ??= this.#start();
  }

  #start(): Channel {
    const { trace, start = startChild } = this.#options;
    const launch = this.#launch = this.#plan();
    trace?.(`sidecar starts: ${[launch.command, ...launch.args].join(" ")}`);
    const channel = new Channel({
      start: (output) => start(launch, output),
      builtIn: launch.builtIn,
      onEvent: (event) => this.#dispatch(event),
      trace,
    });
    onAbort(channel.ended, () => {
      clearInterval(this.#probe);
      this.#scan.fail(channel.ended.reason);
    });
    return channel;
  }

  #dispatch(message: Event): void {
    if (message.event === "advert") {
      const { event: _, ...advert } = message;
      if (!this.#links.has(advert.address)) this.#scan.report(advert);
    } else if (message.event === "value") {
      this.#links.get(message.address)?.receive(message.characteristic, message.data);
    } else if (message.event === "disconnected") this.#links.get(message.address)?.lost();
    else if (message.event === "warning") this.#options.onWarning?.(message.message);
  }

  async #startScan(): Promise<void> {
    const channel = await this.#open();
    await channel.request({ op: "scan", on: true }, this.#launch?.mayPrompt ? { limit: LIMITS.promptedScan } : {});
    if (channel.ended.aborted) return;
    let asking = false;
    const probe = this.#probe = setInterval(() => {
      if (asking) return;
      asking = true;
      channel.request({ op: "scan", on: true }).then(() => asking = false, (error) => {
        if (this.#probe === probe && !channel.ended.aborted) this.#scan.fail(error);
      });
    }, PROBE_MS);
  }

  async #stopScan(): Promise<void> {
    clearInterval(this.#probe);
    this.#probe = undefined;
    await this.#channel?.request({ op: "scan", on: false });
  }
}
