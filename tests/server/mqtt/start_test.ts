import { cp } from "node:fs/promises";
import { openHome } from "../../../home/mod.ts";
import { AnnouncedLocks } from "../../../server/mqtt/announced.ts";
import { assert } from "../../support/assert.ts";
import { until } from "../../support/until.ts";
import { createWorld } from "../../support/world.ts";
import { BACK, FRONT, startGateway } from "../support.ts";

Deno.test("with the broker away, the gateway starts, moves locks, says so and stops", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  let tries = 0;
  (async () => {
    for await (const connection of listener) {
      await connection.read(new Uint8Array(1024));
      connection.close();
      tries++;
    }
  })().catch(() => {});
  const mqtt = { url: `mqtt://127.0.0.1:${listener.addr.port}`, username: "door", password: "hidden" };
  await using site = await startGateway({ mqtt });
  assert.equal((await site.move("unlock")).status, 200);
  await until(() => tries >= 3);
  assert.equal(site.logs.filter(({ message }) => /No connection to the MQTT broker/.test(message)).length, 1);
  assert.doesNotMatch(JSON.stringify(site.logs), /hidden/);
});

Deno.test("a gateway keeps its name, and knows which locks have left it", async () => {
  await using world = await createWorld({ locks: [{}, {}] });
  const { name } = new AnnouncedLocks(world.home, [FRONT, BACK]);
  const front = new AnnouncedLocks(world.home, [FRONT]);
  assert.deepEqual([front.name, [...front.gone]], [name, [[BACK, name]]]);

  // A second gateway in the same home is another, and neither takes the other's lock for gone.
  const back = new AnnouncedLocks(world.home, [BACK]);
  assert.notEqual(back.name, name);
  front.forget(BACK);
  assert.deepEqual([back.gone.size, new AnnouncedLocks(world.home, [FRONT]).gone.size], [0, 0]);
  assert.equal(new AnnouncedLocks(world.home, [BACK]).name, back.name);

  await cp(world.home.path, `${world.folder}/copy`, { recursive: true });
  await using copy = await openHome({ path: `${world.folder}/copy`, env: world.env, radio: world.radio });
  const copied = new AnnouncedLocks(copy, [FRONT]);
  assert.notEqual(copied.name, name);
  assert.equal(copied.gone.size, 0);
});
