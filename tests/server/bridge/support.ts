import { createHash } from "node:crypto";
import FakeTimers from "@sinonjs/fake-timers";
import { ACTIONS, addToken } from "../../../server/mod.ts";
import { assert } from "../../support/assert.ts";
import { until } from "../../support/until.ts";
import { startGateway } from "../support.ts";

export { BACK, FRONT } from "../support.ts";
export const ID = 35800;

let lastStamp = 0;

/** A stamped value. Left to itself, no two share a time. */
export function stamp(token, time = lastStamp = Math.abs(Date.now() - lastStamp) < 900 ? lastStamp + 1 : Date.now()) {
  return createHash("sha256").update(`${token}${time}`).digest("hex") + time;
}

/** A clock that runs by itself and can also be moved on. */
export function fakeClock(options = {}) {
  const toFake = ["Date", "performance", "setTimeout", "clearTimeout", "setInterval", "clearInterval"];
  const running = { shouldAdvanceTime: true, advanceTimeDelta: 5, shouldClearNativeTimers: true };
  const clock = FakeTimers.install({ now: Date.now(), toFake, ...running, ...options });
  return Object.assign(clock, { [Symbol.dispose]: () => clock.uninstall() });
}

/** A gateway with a Bridge token, called without a socket. */
export async function startBridge(options) {
  const site = await startGateway(options);
  let tokens = 0;
  return Object.assign(site, {
    secret: addToken(site.home, "hub", { actions: ACTIONS }, { bridge: true }),
    bridgeToken: (grant) => addToken(site.home, `hub ${++tokens}`, grant, { bridge: true }),
    /** `json` is the body. `token` is signed afresh, and `value` is sent as it is. */
    call(method, path, { token = site.secret, value = stamp(token), json, ...init } = {}) {
      return site.send(method, `/v1.0${path}`, { as: { api_token: value }, body: JSON.stringify(json), ...init });
    },
    async json(method, path, options) {
      const response = await site.call(method, path, options);
      assert.equal(response.status, 200);
      return response.json();
    },
    /** Sends a command for the first lock, and gives the status. */
    command: async (what, options) => (await site.call("POST", `/lock/${ID}/${what}`, options)).status,
    /** Waits until this many moves have ended. */
    ended: (count) => until(() => site.history("move").length >= count),
    listen: async (receiver, { token, ...callback } = {}) =>
      (await site.json("POST", "/callback", { token, json: { url: `${receiver.url}/hook`, ...callback } })).id,
    troubles: () => Object.fromEntries(site.home.shelf("bridge-receivers", { deferred: true }).entries()),
  });
}

export async function assertError(pending, status, description, code) {
  const response = await pending;
  const body = { "error-description": description, ...code !== undefined && { "error-code": code } };
  assert.deepEqual([response.status, await response.json()], [status, body]);
  assert.equal(response.headers.get("content-type"), "application/json");
}

/** A webhook receiver on loopback. Set `answer` to change what it says. */
export function startReceiver({ port = 0 } = {}) {
  const closing = Promise.withResolvers();
  const receiver = {
    requests: [],
    answer: () => new Response("ok"),
    hang: () => closing.promise.then(() => new Response()),
    events: (name) => receiver.requests.map(({ json }) => json).filter((json) => json?.event === name),
    states: () => receiver.events("lock-status-changed").map(({ data }) => data.state),
    next: (name) => until(() => receiver.events(name)[0]),
    [Symbol.asyncDispose]: () => (closing.resolve(), server.shutdown()),
  };
  const server = Deno.serve({ hostname: "127.0.0.1", port, onListen() {} }, async (request) => {
    const { method, url } = request;
    const headers = new Headers(request.headers);
    const body = await request.text();
    const seen = { method, headers, body, target: url.slice(receiver.url.length), json: body && JSON.parse(body) };
    receiver.requests.push(seen);
    return receiver.answer(seen);
  });
  return Object.assign(receiver, { port: server.addr.port, url: `http://127.0.0.1:${server.addr.port}` });
}
