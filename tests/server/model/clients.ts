// Clients of the three ways in, which retry, lose answers and hang up as the real ones do.
import { directionOf } from "./referee.ts";

const ACCEPT_MS = 7000;
const TIME_OUT_MS = 10_500;
/** How real Bridge clients retry: how often, after which pause on an error, and whether on a time-out. */
const HABITS = [
  { retries: 2, afterError: () => 500, timesOut: true },
  { retries: 3, afterError: (retry) => 200 * 2 ** retry, timesOut: false },
  { retries: 3, afterError: null, timesOut: true },
];
const CUT_OFF = Symbol("cut off");

/** Each function runs one wish to its end. `net` has the true time, and knows of stalls and crashes. */
export function createClients({ rig, referee, net, random, pick, upTo, log }) {
  const now = rig.trueNow;
  /** Stamps that the gateway has seen, as an eavesdropper would have them. */
  const overheard = [];

  function request(wish, sentAt, startMs, inAllMs) {
    const request = { until: sentAt + startMs, endsAt: sentAt + inAllMs };
    wish.requests.push(request);
    if (wish.direction === "lock") referee.lockedOnPurposeAt = now();
    return request;
  }

  /** Gives the answer, or nothing if the client hangs up at `hangUpAt` first. */
  async function exchange(tried, send, hangUpAt) {
    if (!net.isUp) return CUT_OFF;
    const client = new AbortController();
    using hangUp = net.at(hangUpAt, { late: true });
    using crash = net.crashed();
    tried.until = Math.min(tried.until, hangUpAt);
    const answer = await Promise.race([send(client.signal), hangUp.due, crash.due.then(() => CUT_OFF)]);
    client.abort();
    return answer;
  }

  async function bridge({ name, token, mayOpen }, command) {
    const [by, habits] = [`bridge:${name}`, pick(HABITS)];
    const wish = referee.wish(by, directionOf(command), { mayPull: mayOpen });
    for (let retry = 0, sentAt = now(); retry <= habits.retries; retry++) {
      const tried = request(wish, sentAt, ACCEPT_MS, 90_000);
      const hangUpAt = sentAt + (random() < 0.15 ? upTo(ACCEPT_MS) : TIME_OUT_MS);
      const [value, reachedAt, wasUp] = [rig.stamp(token), now(), net.isUp];
      const status = await exchange(tried, (signal) => rig.bridge(command, { value, signal }), hangUpAt);
      log(`${name} ${command}, try ${retry}, sent ${now() - sentAt} ms ago: ${String(status)}`);
      if (wasUp && overheard.push({ value, at: reachedAt }) > 50) overheard.splice(upTo(25), 1);
      if (wasUp && status !== 503) wish.reachedAt ??= reachedAt;
      referee.expect(status !== 401, "a right token got 401");
      if (status === 204) referee.checkSuccess(by, wish, reachedAt - 100);
      else tried.until = Math.min(tried.until, now());

      const isLost = habits.timesOut && typeof status === "number" && status !== 503 && random() < 0.3;
      wish.lostSuccess ||= isLost && status === 204;
      if (isLost) sentAt += TIME_OUT_MS;
      else if (status === undefined && random() < 0.5) sentAt = hangUpAt + 500;
      else if (status === undefined || status === 204 || status === 403 || !habits.afterError) break;
      else sentAt = now() + habits.afterError(retry);
      await net.at(sentAt).due;
      if (net.powerCutAt > wish.reachedAt) break;
    }
  }

  async function http({ name, token }, move) {
    const wish = referee.wish(`token:${name}`, directionOf(move), { mayPull: true });
    const key = random() < 0.6 ? `key ${random()}` : undefined;
    const timeoutMs = random() < 0.4 ? 100 + upTo(8000) : undefined;
    const text = JSON.stringify({ timeoutMs });
    for (let retry = 0, sentAt = net.sentAt(); retry < 4; retry++) {
      const allowedMs = timeoutMs ?? (move === "lock" ? 90_000 : 30_000);
      const tried = request(wish, sentAt, allowedMs, allowedMs);
      const slowly = (stream) =>
        setTimeout(() => (stream.enqueue(new TextEncoder().encode(text)), stream.close()), upTo(9000));
      const body = !key && random() < 0.3 ? new ReadableStream({ start: (stream) => void slowly(stream) }) : text;
      const hangUpAt = sentAt + (random() < 0.35 ? upTo(pick([500, 6000])) : 200_000);
      if (net.isUp) wish.reachedAt ??= now();
      const answer = await exchange(tried, (signal) => rig.http(move, { token, key, body, signal }), hangUpAt);
      log(
        `${name} ${move} ${text} ${key}, try ${retry}, sent ${now() - sentAt} ms ago: ${
          answer?.code ?? answer?.status
        }`,
      );
      tried.until = Math.min(tried.until, now());
      referee.expect(answer?.status !== 500, "the gateway failed");
      if (!key || (answer?.status && answer.status !== 503 && random() < 0.6)) break;
      await net.at(sentAt = now() + upTo(20_000)).due;
      if (net.powerCutAt > wish.reachedAt) break;
    }
  }

  /** What the far side of a bridge has retained, and sends again whenever that restarts. */
  let retainedAfar;

  async function mqtt(move) {
    const wish = referee.wish("mqtt", directionOf(move), { mayPull: true });
    const [allowedMs, retain] = [move === "lock" ? 90_000 : 30_000, random() < 0.15];
    request(wish, now(), allowedMs, allowedMs);
    wish.reachedAt = now();
    log(`mqtt ${move}${retain ? ", retained" : ""}`);
    rig.mqtt(move.toUpperCase(), { retain });
    if (retain) retainedAfar = move.toUpperCase();
    const tapAt = now() + upTo(900);
    await net.at(tapAt).due;
    if (random() < 0.4 && now() === tapAt && !(net.powerCutAt > wish.reachedAt)) {
      Object.assign(wish, { lostSuccess: true });
      request(wish, now(), allowedMs, allowedMs);
      rig.mqtt(move.toUpperCase());
    }
    // It may wait this long behind a Bridge command before it is handed to the lock.
    await net.at(now() + ACCEPT_MS + 500).due;
    const mayWait = () => !rig.door.status.connected || [...referee.running].some((call) => call.wish === wish);
    for (let quiet = 0; quiet < 2 && now() < tapAt + allowedMs; quiet = mayWait() ? 0 : quiet + 1) {
      await net.at(now() + 1000).due;
    }
    for (const tried of wish.requests) tried.until = Math.min(tried.until, now() + 300);
  }

  /** Sends an overheard stamp again, if need be under a clock that is set back to its time. */
  async function replay() {
    const { value, at } = pick(overheard) ?? {};
    if (!value || !net.isUp || now() - at <= 2500) return;
    const backMs = Date.now() - at > 240_000 ? Date.now() - at : 0;
    // A record that a power cut has lost is made up for by the stamp's age, which a clock that is set back hides.
    if (at <= net.powerCutAt && Date.now() - backMs < now() - 1000) return;
    rig.stepClock(-backMs);
    const answer = rig.bridge("unlock?mode=3", { value });
    const status = await rig.run(Promise.race([answer, new Promise((resolve) => setTimeout(resolve, 1))]));
    rig.stepClock(backMs);
    log(`replay of a stamp from ${now() - at} ms ago, clock ${Date.now() - backMs - now()} ms off: ${status}`);
    referee.expect(status === 401 || status === 503, "a replay was let through");
  }

  return { bridge, http, mqtt, replay, restartBridge: () => retainedAfar && rig.mqtt(retainedAfar, { retain: true }) };
}
