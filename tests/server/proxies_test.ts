import * as fc from "fast-check";
import { isIP } from "node:net";
import { TrustedProxies } from "../../server/access/proxies.ts";
import { assert } from "../support/assert.ts";
import { assertProblem, bearer, FRONT, startGateway } from "./support.ts";

const senderOf = (proxies, peer, headers) => proxies.senderOf(new Request("http://inner:8080/a", { headers }), peer);

Deno.test("the client is the last address that a trusted proxy vouches for", () => {
  const proxies = new TrustedProxies(["127.0.0.1", "172.17.0.0/16", "fd00::/8"]);
  for (
    const [peer, chain, client] of [
      ["127.0.0.1", "198.51.100.1, 192.0.2.7", "192.0.2.7"],
      ["::ffff:127.0.0.1", "192.0.2.7:5555, 172.17.0.2", "192.0.2.7"],
      ["fd00::1", "[2001:db8::7]:443", "2001:db8::7"],
      ["127.0.0.1", "192.0.2.7, unknown", "127.0.0.1"],
      ["127.0.0.1", "", "127.0.0.1"],
      ["127.0.0.2", "192.0.2.7", "127.0.0.2"],
      [undefined, "192.0.2.7", undefined],
    ]
  ) assert.equal(senderOf(proxies, peer, { "x-forwarded-for": chain }).client, client, chain);

  const outer = { "x-forwarded-host": "door.example:8443", "x-forwarded-proto": "https" };
  assert.equal(senderOf(proxies, "127.0.0.1", outer).url, "https://door.example:8443");
  assert.equal(senderOf(proxies, "192.0.2.7", outer).url, "http://inner:8080/a");
  fc.assert(
    fc.property(fc.stringMatching(/^[\w.:,[\]%/@ ]*$/), (text) => {
      const headers = { "x-forwarded-for": text, "x-forwarded-host": text, "x-forwarded-proto": text };
      const { client, url } = senderOf(proxies, "127.0.0.1", headers);
      return isIP(client) !== 0 && URL.canParse(url);
    }),
    { seed: 1, numRuns: 300 },
  );
  for (const entry of ["", "true", "proxy.example", "0.0.0.0/0", "10.0.0.0/33"]) {
    assert.throws(() => new TrustedProxies([entry]), /named by its IP address/);
  }
});

Deno.test("failed sign-ins are counted for each client behind a trusted proxy, and for the peer otherwise", async () => {
  await using site = await startGateway({ trustedProxies: ["192.0.2.1"] });
  const guess = async (client, claimed) =>
    (await site.get("/api/locks", { as: bearer("lk_x"), client, headers: { "x-forwarded-for": claimed } })).status;
  const [proxied, direct] = [[], []];
  for (let n = 0; n < 20; n++) {
    proxied.push(await guess("192.0.2.1", "198.51.100.1"));
    direct.push(await guess("192.0.2.2", `198.51.100.${n + 10}`));
  }
  assert.ok(proxied.includes(429) && direct.includes(429));
  assert.equal(await guess("192.0.2.1", "198.51.100.2"), 401);
});

Deno.test("a proxy may hide the page's host or port, and other pages are still refused", async () => {
  await using site = await startGateway({ hosts: ["door.example"] });
  const lock = (host, headers) => site.send("POST", `http://${host}/api/locks/${FRONT}/lock`, { headers });
  for (const host of ["127.0.0.1:8080", "door.example", "door.example:8081"]) {
    assert.equal((await lock(host, { origin: "http://door.example:8081" })).status, 200);
    for (const origin of ["http://other.example:8081", "http://door.example.other.example", "null"]) {
      await assertProblem(lock(host, { origin, "x-forwarded-host": URL.parse(origin)?.host ?? "" }), 403, "cross-site");
    }
  }
  await assertProblem(lock("door.example:8080", { origin: "http://door.example:8081" }), 403, "cross-site");
});
