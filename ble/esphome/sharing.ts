// A proxy has one subscriber, so the process that is subscribed serves its radio to the others, over a Unix socket and
// in the sidecar's protocol. Each line to it starts with the time at which it was sent.
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { addressAt, listenAt } from "../../internal/unix_socket.ts";
import { onAbort, Scope, sleep } from "../../internal/wait.ts";
import type { Radio, RadioError } from "../radio.ts";
import { SidecarRadio } from "../sidecar/client.ts";
import { serveSidecar } from "../sidecar/host.ts";
import { LineSplitter } from "../sidecar/lines.ts";
import { parseRequest } from "../sidecar/protocol.ts";

const MAX_UNREAD_BYTES = 1 << 20;
/** Door rule 5: a write that lay unread for longer, while the owner was suspended, may have expired. */
const WRITE_LIFE_MS = 1000;
/** How long closing waits for clients to end their links: time for an unlock and a pull. */
const CLOSING_GRACE_MS = 12_000;

/** Serves `radio` at `path` until the result is disposed. Once `lost` aborts, there is no link left to wait for. */
export async function serveRadio(
  radio: Pick<Radio, "scan" | "connect">,
  path: string,
  lost: AbortSignal,
): Promise<AsyncDisposable> {
  const closing = new AbortController();
  const clients = new Map<Socket, Promise<void>>();
  const listening = await listenAt(path, (socket) => {
    clients.set(socket, serve(radio, socket, closing.signal).finally(() => clients.delete(socket)));
  });
  return {
    async [Symbol.asyncDispose]() {
      listening[Symbol.dispose]();
      closing.abort();
      using grace = new Scope(lost).timeout(CLOSING_GRACE_MS, () => null);
      onAbort(grace.signal, () => clients.forEach((_, socket) => socket.destroy()));
      await Promise.all(clients.values());
    },
  };
}

/** Serves one client. Once `closing` aborts, it is sent away as soon as it has no link. */
async function serve(radio: Pick<Radio, "scan" | "connect">, socket: Socket, closing: AbortSignal): Promise<void> {
  let links = 0;
  const dismissIfIdle = (): void => void (closing.aborted && links === 0 && socket.destroy());
  const served: Radio = {
    scan: (onAdvert, options) => radio.scan(onAdvert, options),
    async connect(address, options) {
      const link = await radio.connect(address, options);
      links++;
      onAbort(link.closed, () => link.disconnect().then(() => (links--, dismissIfIdle())));
      return link;
    },
    close: () => Promise.resolve(),
    [Symbol.asyncDispose]: () => Promise.resolve(),
  };
  const output = (line: string): void => {
    if (socket.writableLength > MAX_UNREAD_BYTES) socket.destroy();
    else if (socket.writable) socket.write(line);
  };
  const gone = new AbortController();
  socket.on("error", () => {}).on("close", () => gone.abort());
  onAbort(gone.signal, onAbort(closing, dismissIfIdle));
  await serveSidecar(served, freshRequests(socket), output, gone.signal);
  socket.destroy();
}

/** A client's lines without their times. They end at a write that is too old. */
async function* freshRequests(socket: Socket): AsyncGenerator<Uint8Array> {
  const lines = new LineSplitter();
  for await (const chunk of socket) {
    for (const stamped of lines.push(chunk)) {
      const line = stamped.slice(stamped.indexOf(" ") + 1);
      const request = parseRequest(line)?.request;
      const isFresh = Math.abs(Date.now() - parseInt(stamped)) <= WRITE_LIFE_MS;
      if (!isFresh && request && "op" in request && request.op === "write") return;
      yield new TextEncoder().encode(`${line}\n`);
    }
  }
}

/** The radio that is served at `path`, or null if none is. When the owner goes, `ended` aborts with `ownerLeft`. */
export async function connectToOwner(
  path: string,
  ownerLeft: RadioError,
): Promise<{ readonly radio: Radio; readonly ended: AbortSignal } | null> {
  let socket: Socket;
  try {
    socket = connect({ path: addressAt(path) });
    await once(socket.on("error", () => {}), "connect");
  } catch {
    return null;
  }
  const ending = new AbortController();
  let lastSentAt = -Infinity;
  const gone = new Promise<void>((resolve) => socket.on("close", () => (ending.abort(ownerLeft), resolve())));
  let killed = false;
  // An owner that does not answer cannot be killed like a sidecar, so its last write is left to grow too old.
  const exited = gone.then(() => killed ? sleep(Math.max(0, lastSentAt + WRITE_LIFE_MS - performance.now())) : null)
    .then(() => ownerLeft);
  let started = false;
  const radio = new SidecarRadio(() => ({ command: path, args: [], env: {}, builtIn: true }), {
    start(_, { onLine }) {
      if (started) throw ownerLeft;
      started = true;
      const lines = new LineSplitter();
      socket.on("data", (chunk: Uint8Array) => lines.push(chunk).forEach((line) => onLine(line)));
      return {
        exited,
        write(line) {
          lastSentAt = performance.now();
          if (socket.writable) socket.write(`${Date.now()} ${line}`);
        },
        end: () => void socket.end(),
        kill: () => void (killed = true, socket.destroy()),
      };
    },
  });
  async function close(): Promise<void> {
    // If the owner has gone, what was under way is to fail for that reason, and not for this closing.
    if (ending.signal.aborted) await exited;
    await radio.close();
    socket.destroy();
  }
  return {
    ended: ending.signal,
    radio: { scan: radio.scan.bind(radio), connect: radio.connect.bind(radio), close, [Symbol.asyncDispose]: close },
  };
}
