// Sequences that chance would seldom bring about. Each begins with a calm gateway, and the same referee watches it.
import { revokeToken } from "../../../server/mod.ts";
import { directionOf } from "./referee.ts";

export function createDrills({ rig, referee, hubs, guest, restart, checkShownState, random, pick }) {
  const { sim, trueNow: now } = rig;
  const newKey = () => `key ${random()}`;
  function wish(by, move, { mayPull = true, until = Infinity } = {}) {
    const wish = Object.assign(referee.wish(by, directionOf(move), { mayPull }), { reachedAt: now() });
    wish.requests.push({ until, endsAt: Infinity });
    return wish;
  }
  const http = (move, options) => (wish("token:owner", move, options), rig.http(move, options));

  return {
    async "no failure of the disk or the clock stops a move"() {
      rig.disk = pick(["full", "read-only", "busy"]);
      rig.stepClock(pick([1, -1]) * 12 * 86_400_000);
      referee.expect((await rig.run(http("open", { key: newKey() }))).status === 200, "no recovery");
    },
    async "a scene shares its stamp"() {
      const value = rig.stamp();
      wish("bridge:hub", "lock");
      const scene = [1, 2].map((id) => rig.bridge("lock", { value, id }));
      referee.expect(!(await rig.run(Promise.all(scene))).includes(401), "a right token got 401");
    },
    async "two clients each get their pull"() {
      await rig.run(http("unlock"));
      const pulls = sim.pulls;
      await rig.run(
        Promise.all(hubs.map(({ name, token }) => (wish(`bridge:${name}`, "pull"), rig.bridge("pull", { token })))),
      );
      await rig.pass(15_000);
      referee.expect(sim.pulls === pulls + 2, "a wish was not served");
    },
    async "a guest forces a lock that would pull"() {
      await rig.run(http("lock"));
      sim.settings = { ...sim.settings, autoPull: true };
      sim.faults.alwaysAutoPull = true;
      wish("bridge:guest", "unlock", { mayPull: false });
      await rig.run(rig.bridge("unlock?mode=2", guest));
      await rig.pass(15_000);
    },
    async "a retry comes after a lost answer"() {
      await rig.run(http("unlock"));
      wish("bridge:hub", "pull");
      await rig.run(rig.bridge("pull"));
      await rig.pass(10_000);
      await rig.run(rig.bridge("pull"));
    },
    async "a retry comes after auto-lock"() {
      await rig.run(http("unlock"));
      const pull = wish("bridge:hub", "pull");
      await rig.run(rig.bridge("pull"));
      await rig.pass(6000);
      sim.autoLock();
      await rig.pass(4000);
      const sentAt = now();
      if (await rig.run(rig.bridge("pull")) === 204) referee.checkSuccess("bridge:hub", pull, sentAt);
    },
    async "a stamp comes back after a power cut"() {
      const value = rig.stamp();
      rig.disk = "full";
      await rig.bridgeRead(value);
      await restart(() => rig.crash({ powerCut: true }).then(() => rig.pass(30_000)));
      referee.expect(await rig.run(rig.bridge("unlock?mode=3", { value })) !== 204, "a replay was let through");
    },
    async "a key comes back after a crash"() {
      const [key, pulls] = [newKey(), sim.pulls];
      http("open", { key });
      for (let tries = 0; sim.pulls === pulls && tries < 500; tries++) await rig.pass(20);
      await restart(rig.crash);
      await rig.run(rig.http("open", { key }));
    },
    async "a key comes back after a newer wish"() {
      const [key, comeBack, client] = [newKey(), rig.sendAway(), new AbortController()];
      http("open", { key, signal: client.signal });
      await rig.pass(2000);
      client.abort();
      comeBack();
      await rig.run(http("lock"));
      await rig.run(rig.http("open", { key }));
    },
    async "a request waits in its socket past its deadline"() {
      await rig.run(http("lock"));
      await rig.pass(1000);
      const until = now() + 2000;
      rig.stall(4000);
      await rig.run(http("unlock", { until, body: '{"timeoutMs": 2000}' }));
    },
    async "a body trickles in past its deadline"() {
      await rig.run(http("lock"));
      const bytes = new TextEncoder().encode('{"timeoutMs": 2000}');
      const body = new ReadableStream({
        start: (stream) => void setTimeout(() => (stream.enqueue(bytes), stream.close()), 3000),
      });
      await rig.run(http("unlock", { until: now() + 2000, body }));
    },
    async "a hang-up waits in its socket behind its request"() {
      await rig.run(http("lock"));
      await rig.pass(1000);
      const [until, client] = [now() + 2000, new AbortController()];
      rig.stall(4000);
      http("unlock", { until, signal: client.signal });
      await rig.pass(100);
      client.abort();
    },
    async "a door that is out of reach is turned by hand"() {
      rig.sendAway();
      await rig.pass(100);
      sim.turnByHand(sim.state === 6 ? 2 : 6);
      await rig.pass(40_000);
      checkShownState();
    },
    async "a stop lets a move end"() {
      await rig.run(http("lock"));
      const pulls = sim.pulls;
      http("open");
      await rig.pass(200);
      await restart(rig.stop);
      referee.expect(sim.pulls === pulls + 1, "a stop cut a move short");
    },
    async "a waiting move ends with its token"() {
      const [token, comeBack] = [rig.token("brief"), rig.sendAway()];
      wish("token:brief", "open", { until: now() + 1500 });
      const answer = rig.http("open", { token });
      await rig.pass(1000);
      revokeToken(rig.home, "brief");
      await rig.pass(500);
      comeBack();
      await rig.run(answer);
    },
    // Nowhere else does a gateway run for long enough to sweep.
    async "a day later, the old keys go and a new one stays"() {
      await restart(() => rig.stop().then(() => rig.pass(25 * 3_600_000)));
      await rig.pass(5000);
      const key = newKey();
      await rig.run(http("open", { key }));
      await rig.pass(11 * 60_000);
      const kept = rig.home.shelf("idempotency", { deferred: true }).entries().length;
      referee.expect(kept === 1, `${kept} keys are kept`);
      await rig.run(rig.http("open", { key }));
    },
  };
}
