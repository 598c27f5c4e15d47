// A real gateway that stands still, under Deno and Bun, with clients that hang up meanwhile.
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { ACTIONS, addToken } from "../../server/mod.ts";
import { ID, stamp } from "../server/bridge/support.ts";
import { bearer, FRONT } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld, startChild } from "../support/world.ts";
import { bundleCli, cliRuntimes } from "./support/bun.ts";

let scratch;
Deno.test.beforeAll(() => bundleCli(scratch = Deno.makeTempDirSync()));
Deno.test.afterAll(() => Deno.removeSync(scratch, { recursive: true }));

for (const [runtime, command] of Object.entries(cliRuntimes(() => scratch))) {
  Deno.test(`${runtime}: no move runs whose client hung up while the gateway stood still`, async () => {
    await using world = await createWorld({ locks: [{ state: 2 }] });
    const token = addToken(world.home, "phone", { actions: ACTIONS });
    const hub = addToken(world.home, "hub", { actions: ACTIONS }, { bridge: true });
    const [program, ...first] = command();
    const env = { ...world.env, LATCHKEY_SIDECAR: await world.sidecar() };
    await using gateway = startChild([...first, "serve", "--port", "0"], env, { program });
    const [url, port] = await until(() => /http:\S+:(\d+)/.exec(gateway.stdout));
    const own = (path, method) => fetch(`${url}/api/locks/${FRONT}${path}`, { method, headers: bearer(token) });
    await until(async () => (await (await own("")).json()).state === "unlocked");

    async function askAndHangUp(path, header) {
      const socket = connect(Number(port), "127.0.0.1").on("error", () => {});
      await once(socket, "connect");
      await new Promise((sent) =>
        socket.write(`POST ${path} HTTP/1.1\r\nHost: a\r\n${header}\r\nContent-Length: 0\r\n\r\n`, sent)
      );
      socket.destroy();
    }
    for (let round = 0; round < 4; round++) {
      gateway.kill("SIGSTOP");
      await sleep(100);
      for (let client = 0; client < 5; client++) {
        await askAndHangUp(`/api/locks/${FRONT}/pull`, `Authorization: Bearer ${token}`);
        await askAndHangUp(`/v1.0/lock/${ID}/pull`, `api_token: ${stamp(hub)}`);
      }
      await sleep(900);
      gateway.kill("SIGCONT");
      // It takes its turn behind them all.
      assert.equal((await (await own("/unlock", "POST")).json()).state, "unlocked");
    }
    assert.equal(world.lock.pulls, 0);
  });
}
