// The gateway over loopback sockets, against a Hono app with no middleware.
import { Hono } from "hono";
import { sleep } from "../internal/wait.ts";
import { ACTIONS, addToken, createGateway } from "../server/mod.ts";
import { compare, type Run } from "./support/compare.ts";
import type { Load } from "./support/load.ts";
import { closeAfterBenches, startSite, tap } from "./support/site.ts";

const LOCKED = 6;
/** Lets the last move's history reach the disk, as it has between real moves. */
const PAUSE_MS = 40;
const LOAD = { connections: 32, requests: 100 };

const stack = new AsyncDisposableStack();
const { home, locks } = await startSite(stack);
const lock = locks[0]!;
const wire = tap(lock);
const token = addToken(home, "bench", { actions: ACTIONS });
const path = `/api/locks/${lock.serial}`;
const gateway = stack.use(await createGateway(home)).listen({ port: 0 }) + path;

async function post(url: string, headers?: Record<string, string>): Promise<unknown> {
  const response = await fetch(url, { method: "POST", headers: { Authorization: `Bearer ${token}`, ...headers } });
  if (!response.ok) throw new Error(await response.text());
  return await response.json();
}

const status = await post(`${gateway}/lock`) as object;
const bareApp = new Hono()
  .get("/api/locks/:serial", (c) => c.json(status))
  .post("/api/locks/:serial/unlock", (c) => (wire.onUnlock?.(), c.json(status)));
const server = stack.use(Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, bareApp.fetch));
const bare = `http://127.0.0.1:${server.addr.port}${path}`;

function unlock(url: string, headers?: () => Record<string, string>): Run {
  return async (watch) => {
    await sleep(PAUSE_MS);
    lock.state = LOCKED;
    wire.onUnlock = watch.end;
    watch.start();
    await post(`${url}/unlock`, headers?.());
  };
}

const newKey = () => ({ "Idempotency-Key": crypto.randomUUID() });
for (
  const [name, headers] of [["HTTP to the write"], ["HTTP to the write, with an Idempotency-Key", newKey]] as const
) {
  const [baseline, subject] = [unlock(bare, headers), unlock(gateway, headers)];
  await compare({ name, baseline, subject, target: { plusAtMost: 2 }, turns: 60 });
}

const worker = new Worker(import.meta.resolve("./support/load.ts"), { type: "module" });
stack.defer(() => worker.terminate());

function read(url: string): Run {
  return async (watch) => {
    watch.start();
    worker.postMessage({ url, token, ...LOAD } satisfies Load);
    await new Promise((resolve) => worker.onmessage = resolve);
    watch.end();
  };
}

await compare({
  name: "Status reads with a Bearer token",
  baseline: read(bare),
  subject: read(gateway),
  target: { atLeast: 0.5 },
  turns: 60,
  scale: { unit: "k/s", of: (ms) => LOAD.connections * LOAD.requests / ms },
});

closeAfterBenches(stack);
