// The sidecar's process, replaced by objects in memory.
import { PassThrough } from "node:stream";
import type { Radio } from "../../ble/mod.ts";
import { problem } from "../../ble/problems.ts";
import type { Child, Output } from "../../ble/sidecar/child.ts";
import { SidecarRadio } from "../../ble/sidecar/client.ts";
import { serveSidecar } from "../../ble/sidecar/host.ts";

const plan = () => ({ command: "memory", args: [], env: {}, builtIn: false });

/** The real client and the real host, with `radio` behind them. */
export function throughProtocol(radio: Radio): Radio {
  return new SidecarRadio(plan, {
    start(_, { onLine }) {
      const stdin = new PassThrough();
      const exited = serveSidecar(radio, stdin, (line) => queueMicrotask(() => onLine(line)));
      const end = () => void stdin.end();
      return { exited: exited.then(() => problem("crashed")), write: (line) => void stdin.write(line), end, kill: end };
    },
  });
}

/** A sidecar that says only what the test makes it say. */
export class Puppet implements Child {
  readonly #exit = Promise.withResolvers<void>();
  readonly exited = this.#exit.promise.then(() => problem("crashed"));
  readonly requests: { id: number; op: string; on?: boolean; address?: string }[] = [];
  killed = false;
  /** Whether it outlives the end of its stdin and a kill, until `exit` is called. */
  lingers = false;

  constructor(readonly output: Output) {}

  get ops(): string[] {
    return this.requests.map(({ op, on }) => op === "scan" ? `scan ${on ? "on" : "off"}` : op);
  }

  say(...messages: object[]): void {
    for (const message of messages) this.output.onLine(JSON.stringify(message));
  }

  /** Answers the latest request of this kind. */
  reply(op: string, members: object = {}): void {
    this.say({ id: this.requests.findLast((request) => request.op === op)!.id, ok: true, ...members });
  }

  exit(): void {
    this.#exit.resolve();
  }

  write(line: string): void {
    this.requests.push(JSON.parse(line));
  }

  end(): void {
    if (!this.lingers) this.exit();
  }

  kill(): void {
    this.killed = true;
    this.end();
  }
}

/** A client, and each puppet that it has started. */
export function puppetRadio(trace?: (line: string) => void) {
  const puppets: Puppet[] = [];
  const start = (_: unknown, output: Output) => puppets[puppets.push(new Puppet(output)) - 1]!;
  return { radio: new SidecarRadio(plan, { start, trace }), puppets };
}
