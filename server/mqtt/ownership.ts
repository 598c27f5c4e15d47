import * as v from "valibot";

/** Lets claims that were written at the same moment land, so that nobody announces or refuses a lock too soon. */
export const SETTLE_MS = 300;
/** How long a silent owner has to speak up, or to come back, before its lock is taken over. */
export const PATIENCE_MS = 4_000;

const Word = v.pipe(v.string(), v.regex(/^[\w-]{1,64}$/));
const Message = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ gateway: Word, run: Word, says: v.optional(v.picklist(["hello", "here", "yielded"])) }),
);

/** One process of a gateway. */
interface Member {
  readonly gateway: string;
  readonly run: string;
}

export interface OwnershipOptions {
  readonly me: Member;
  /** Publishes to the lock's owner topic, retained. */
  writeClaim(serial: string, payload: string): void;
  /** Publishes to the roll call, not retained. */
  say(payload: string): void;
  /** The broker's retained claims have all been heard. */
  onReady(): void;
  /** `rival` names the gateway that has the lock, or is null when it is this one. */
  onSettled(serial: string, rival: string | null): void;
  /** Another gateway gave up a lock, and its last messages may have overwritten ours. */
  onYielded(): void;
}

interface Contest {
  outcome: "open" | "won" | "lost";
  /** What the outcome or the timer rests on. */
  basis?: string;
  timer?: ReturnType<typeof setTimeout>;
}

/**
 * Settles which gateway serves each lock. The owner is whoever the last message on the lock's owner topic names. The
 * broker gives every gateway claims and commands in one order, so at any command at most one takes itself for the owner,
 * whatever the timing. Timers decide only when to write a claim: never over an owner that answers the roll call.
 */
export class Ownership {
  readonly #options: OwnershipOptions;
  readonly #contests = new Map<string, Contest>();
  readonly #claims = new Map<string, Member>();
  /** The gateway of each run heard on this connection. A retained `online` is no proof: it can outlive its writer. */
  readonly #alive = new Map<string, string>();
  readonly #offline = new Set<string>();
  #ready = false;

  constructor(options: OwnershipOptions) {
    this.#options = options;
  }

  owns(serial: string): boolean {
    return this.#contests.get(serial)?.outcome === "won";
  }

  /** The gateway that the lock's claim names, alive or not. */
  claimant(serial: string): string | undefined {
    return this.#claims.get(serial)?.gateway;
  }

  /** The locks whose owner is not settled yet. */
  get unsettled(): string[] {
    return [...this.#contests].filter(([, { outcome }]) => outcome === "open").map(([serial]) => serial);
  }

  get ready(): boolean {
    return this.#ready;
  }

  /** Whether another live process goes by this gateway's name. */
  get hasTwin(): boolean {
    const { me } = this.#options;
    return [...this.#alive].some(([run, gateway]) => gateway === me.gateway && run !== me.run);
  }

  want(serial: string): void {
    if (!this.#contests.has(serial)) this.#contests.set(serial, { outcome: "open" });
    this.#decide();
  }

  drop(serial: string): void {
    clearTimeout(this.#contests.get(serial)?.timer);
    this.#contests.delete(serial);
  }

  /** Our hello comes back after the retained claims, and so marks their end. */
  connected(): void {
    this.#say("hello");
  }

  disconnected(): void {
    this.#ready = false;
    for (const known of [this.#claims, this.#alive, this.#offline]) known.clear();
    for (const [serial, { outcome, timer }] of this.#contests) {
      clearTimeout(timer);
      this.#contests.set(serial, { outcome: outcome === "lost" ? "lost" : "open" });
    }
  }

  /** A claim is no sign of life: some brokers send an old one as if it were new. */
  heardClaim(serial: string, payload: string): void {
    const { success, output } = v.safeParse(Message, payload);
    if (success) this.#claims.set(serial, output);
    else this.#claims.delete(serial);
    this.#decide();
  }

  heardRollCall(payload: string, retained: boolean): void {
    const { success, output } = v.safeParse(Message, payload);
    if (!success || retained) return;
    this.#alive.set(output.run, output.gateway);
    if (output.run !== this.#options.me.run) {
      if (output.says === "hello") this.#say("here");
      if (output.says === "yielded") this.#options.onYielded();
    } else if (!this.#ready && output.says === "hello") {
      this.#ready = true;
      this.#options.onReady();
    }
    this.#decide();
  }

  heardAvailability(gateway: string, payload: string, retained: boolean): void {
    if (payload === "online") return void this.#offline.delete(gateway);
    this.#offline.add(gateway);
    if (retained) return;
    for (const [run, name] of this.#alive) if (name === gateway) this.#alive.delete(run);
    // The will of an earlier connection, or of a twin.
    if (gateway === this.#options.me.gateway) this.#say("here");
    this.#decide();
  }

  #say(says: "hello" | "here" | "yielded"): void {
    this.#options.say(JSON.stringify({ ...this.#options.me, says }));
  }

  #decide(): void {
    if (!this.#ready) return;
    const { me, writeClaim, onSettled } = this.#options;
    for (const [serial, contest] of this.#contests) {
      const claim = this.#claims.get(serial);
      const holder = claim?.run === me.run ? "me" : claim && this.#alive.has(claim.run) ? "rival" : "nobody";
      const basis = `${holder} ${claim?.run}`;
      if (basis === contest.basis) continue;
      contest.basis = basis;
      clearTimeout(contest.timer);
      if (contest.outcome === "won") {
        contest.outcome = "open";
        this.#say("yielded");
      }
      if (claim && holder !== "nobody") {
        contest.timer = setTimeout(() => {
          contest.outcome = holder === "me" ? "won" : "lost";
          onSettled(serial, holder === "me" ? null : claim.gateway);
        }, SETTLE_MS);
      } else {
        contest.timer = setTimeout(() => writeClaim(serial, JSON.stringify(me)), this.#waitBefore(contest, claim));
      }
    }
  }

  #waitBefore({ outcome }: Contest, claim: Member | undefined): number {
    // A lock stays where it was through a broker's restart or a short loss of the network.
    if (outcome === "lost") return PATIENCE_MS;
    if (!claim) return 0;
    return this.#offline.has(claim.gateway) ? SETTLE_MS : PATIENCE_MS;
  }
}
