import { ACTIONS, addToken, createGateway } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";

export const FRONT = "24310217-004711";
export const BACK = "24310217-004712";
export const PASSWORD = "correct horse";

export const bearer = (token) => ({ authorization: `Bearer ${token}` });
export const basic = (name, password) => ({
  authorization: `Basic ${new TextEncoder().encode(`${name}:${password}`).toBase64()}`,
});

/** A gateway over simulated locks, called without a socket. It resolves when the locks in range have reported. */
export async function startGateway({ locks = [{}], ...options } = {}) {
  await using stack = new AsyncDisposableStack();
  const world = stack.use(await createWorld({ locks }));
  const logs = [];
  const log = (level, message, fields) => logs.push({ level, message, ...fields });
  let tokens = 0;
  const site = {
    world,
    home: world.home,
    lock: world.lock,
    logs,
    gateway: undefined,
    owner: addToken(world.home, "owner", { actions: ACTIONS }),
    token: (grant) => addToken(world.home, `guest ${++tokens}`, grant),
    /** As the owner, unless `as` gives other headers. */
    send(method, path, { as = bearer(site.owner), headers, client = "192.0.2.1", ...init } = {}) {
      return site.gateway.app.request(path, { method, headers: { ...as, ...headers }, ...init }, { client });
    },
    get: (path, options) => site.send("GET", path, options),
    read: async (path, options) => (await site.get(path, options)).json(),
    move: (move, options) => site.send("POST", `/api/locks/${FRONT}/${move}`, options),
    events: async (options) => readEvents(await site.get("/api/events", options)),
    history: (kind) => world.home.history.list(FRONT).filter((entry) => entry.kind === kind).reverse(),
    async restart(changes) {
      await site.gateway?.[Symbol.asyncDispose]();
      site.gateway = await createGateway(world.home, { log, ...options, ...changes });
    },
    async ready() {
      const inRange = world.locks.filter((lock) => !lock.faults.away).length;
      const reported = ({ state, battery }) => state !== "unknown" && battery.level !== null;
      await until(async () => (await site.read("/api/locks")).filter(reported).length >= inRange);
    },
    /** Takes the first lock out of range, and returns the way to bring it back. */
    async sendAway() {
      world.lock.faults.away = true;
      world.lock.dropLinks();
      await until(async () => !(await site.read(`/api/locks/${FRONT}`)).connected);
      return () => world.lock.faults.away = false;
    },
  };
  await site.restart();
  stack.defer(() => site.gateway[Symbol.asyncDispose]());
  await site.ready();
  const owned = stack.move();
  return Object.assign(site, { [Symbol.asyncDispose]: () => owned.disposeAsync() });
}

/** Collects a stream's events, each with its id, until it ends or is cancelled. */
export function readEvents(response) {
  assert.equal(response.status, 200);
  assert.equal(response.headers.get("content-type"), "text/event-stream");
  const reader = response.body.getReader();
  const stream = {
    seen: [],
    text: "",
    ended: false,
    async next(matches) {
      await until(() => stream.seen.some(matches));
      return stream.seen.find(matches);
    },
    cancel: () => reader.cancel(),
  };
  (async () => {
    const decoder = new TextDecoder();
    for (let rest = "", chunk; !(chunk = await reader.read()).done;) {
      const text = decoder.decode(chunk.value, { stream: true });
      stream.text += text;
      const frames = (rest + text).split("\n\n");
      rest = frames.pop();
      for (const frame of frames) {
        const [, id, data] = /^id: (.+)\ndata: (.+)$/s.exec(frame) ?? [];
        if (id) stream.seen.push({ id, ...JSON.parse(data) });
      }
    }
  })().catch((error) => stream.error = error).finally(() => stream.ended = true);
  return stream;
}

/** Checks that a response is this problem, and returns the document. */
export async function assertProblem(pending, status, code) {
  const response = await pending;
  const problem = await response.json();
  assert.deepEqual([response.status, problem.status, problem.code], [status, status, code], JSON.stringify(problem));
  assert.equal(response.headers.get("content-type"), "application/problem+json");
  assert.ok(problem.type.endsWith(code) && problem.title && problem.detail);
  return problem;
}
