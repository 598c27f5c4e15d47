import { assert } from "../support/assert.ts";
import { createGateway } from "../../server/mod.ts";
import { createWorld, runHere } from "../support/world.ts";

const ping = (url) => runHere(["ping", "--port", new URL(url).port]);

Deno.test("ping succeeds while a gateway listens, and then says that none does", async () => {
  await using world = await createWorld();
  let url;
  {
    await using gateway = await createGateway(world.home);
    url = gateway.listen({ port: 0 });
    const { code, stdout } = await ping(url);
    assert.deepEqual([code, stdout], [0, `The gateway answers on ${url}\n`]);
  }
  const { code, stderr } = await ping(url);
  assert.equal(code, 1);
  assert.match(stderr, /No gateway answers on port \d+ .*--port/);
  assert.deepEqual(world.lock.moves, []);
});

Deno.test("ping takes neither another program's page nor a failing gateway for health", async () => {
  for (const answer of [() => new Response("<html>"), () => Response.json({}, { status: 503 })]) {
    await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, answer);
    const { code, stderr } = await ping(`http://127.0.0.1:${server.addr.port}`);
    assert.equal(code, 1);
    assert.match(stderr, /it answers (200|503), and not as a healthy gateway/);
  }
});
