import FakeTimers from "@sinonjs/fake-timers";
import { setImmediate } from "node:timers/promises";
import { beginSignIn, fetchOnce, finishSignIn, memoryTokenStore, SCOPES, TedeeCloud } from "../../cloud/mod.ts";
import { startSimulation } from "../../sim/mod.ts";

export const REDIRECT_URI = "https://app.example/signed-in";

/** A simulated account with one lock, and a client for it. */
export async function account(lock = {}) {
  const simulation = await startSimulation({ locks: [lock] });
  const sim = simulation.cloud;
  let inFlight = 0;

  async function fetch(url, init) {
    inFlight++;
    try {
      const response = await fetchOnce(url, init);
      return new Response(response.body && await response.bytes(), response);
    } finally {
      inFlight--;
    }
  }

  return {
    sim,
    lock: simulation.locks[0],
    cloud: new TedeeCloud({ personalKey: sim.personalKey }, { url: sim.url, fetch }),
    client: (credential, options = {}) => new TedeeCloud(credential, { url: sim.url, fetch, ...options }),
    /** The requests whose method and path match. */
    sent: (pattern) => sim.requests.filter(({ method, path }) => pattern.test(`${method} ${path}`)),
    /** Runs a fake clock until `work` ends. It stands still while a request is on the wire. */
    async run(clock, work) {
      let settled = false;
      work.catch(() => {}).finally(() => settled = true);
      while (!settled) {
        await setImmediate();
        if (inFlight === 0 && !settled) clock.tick(20);
      }
      return await work;
    },
    [Symbol.asyncDispose]: () => simulation[Symbol.asyncDispose](),
  };
}

export function fakeClock() {
  const clock = FakeTimers.install({ now: 1_800_000_000_007, toFake: ["setTimeout", "clearTimeout", "Date"] });
  return Object.assign(clock, { [Symbol.dispose]: () => clock.uninstall() });
}

/** Does the browser's part of a sign-in, and gives the address that it is sent back to. */
export async function visit(url) {
  const response = await fetch(url, { redirect: "manual" });
  await response.body?.cancel();
  return response.headers.get("location");
}

export function begin(sim, request = {}) {
  const scopes = [...SCOPES, "offline_access"];
  return beginSignIn({ clientId: "app", redirectUri: REDIRECT_URI, scopes, authUrl: sim.authUrl, ...request });
}

export async function signedIn(sim, request = {}, options = {}) {
  const pending = await begin(sim, request);
  return memoryTokenStore(await finishSignIn(pending, await visit(pending.url), options));
}

/** A successful reply in the API's envelope. */
export function envelope(result, status = 200) {
  return { status, body: JSON.stringify({ result, success: true, errorMessages: [], statusCode: status }) };
}

/** An `intercept` that gives these replies to the first requests that match, and then lets the rest through. */
export function replies(pattern, ...queue) {
  return ({ method, path }) => pattern.test(`${method} ${path}`) ? queue.shift() : undefined;
}

/** A client that gets `result` for whatever it asks, with no server. */
export function canned(result) {
  const fetch = () => Promise.resolve(new Response(envelope(result).body));
  return new TedeeCloud({ personalKey: "key" }, { url: "http://127.0.0.1:1", fetch });
}
