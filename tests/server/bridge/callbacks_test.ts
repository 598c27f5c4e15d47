import { assert } from "../../support/assert.ts";
import { assertError, startBridge } from "./support.ts";

const hook = (name) => ({ url: `http://127.0.0.1:1/${name}`, method: "POST", headers: [] });
const away = { locks: [{ faults: { away: true } }] };

Deno.test("callbacks are added, changed, replaced and deleted, with ids from 1 that never come back", async () => {
  await using site = await startBridge(away);
  assert.deepEqual(await site.json("POST", "/callback", { json: { url: hook("a").url } }), { id: 1 });
  assert.deepEqual(await site.json("POST", "/callback", { json: hook("b") }), { id: 2 });
  const changed = { ...hook("c"), method: "GET", headers: [{ "X-Key": "abc" }] };
  assert.equal((await site.call("PUT", "/callback/2", { json: changed })).status, 204);
  await site.restart();
  assert.deepEqual(await site.json("GET", "/callback"), [{ id: 1, ...hook("a") }, { id: 2, ...changed }]);

  assert.equal((await site.call("DELETE", "/callback/2")).status, 204);
  await assertError(site.call("DELETE", "/callback/2"), 404, "Callback not found");
  await assertError(site.call("PUT", "/callback/x", { json: hook("d") }), 404, "Callback not found");
  assert.deepEqual(await site.json("PUT", "/callback", { json: [hook("d"), hook("e")] }), [3, 4]);
  assert.deepEqual(await site.json("GET", "/callback"), [{ id: 3, ...hook("d") }, { id: 4, ...hook("e") }]);
  assert.deepEqual(await site.json("PUT", "/callback", { json: [] }), []);
  assert.deepEqual(await site.json("GET", "/callback"), []);
});

Deno.test("a token neither sees nor changes another's callbacks", async () => {
  await using site = await startBridge(away);
  const token = site.bridgeToken({ actions: ["read"] });
  await site.json("POST", "/callback", { json: hook("secret") });
  assert.deepEqual(await site.json("GET", "/callback", { token }), []);
  await assertError(site.call("DELETE", "/callback/1", { token }), 404, "Callback not found");
  await site.json("PUT", "/callback", { token, json: [] });
  assert.equal((await site.json("GET", "/callback")).length, 1);
});

Deno.test("a bad callback is refused with its cause, and changes nothing", async () => {
  await using site = await startBridge(away);
  await site.json("POST", "/callback", { json: hook("kept") });
  const urls = ["file:///hook", "ftp://127.0.0.1/", "127.0.0.1/", "http://127.0.0.1/a\r\nb", "http://", 7];
  const cases = [
    ...urls.map((url) => [{ url }, /http or https/]),
    [{ url: `http://127.0.0.1/${"a".repeat(2048)}` }, /2048/],
    [{ url: "http://anna:hidden@127.0.0.1/" }, /Authorization header/],
    [{ ...hook(), method: "DELETE" }, /method/],
    [{ ...hook(), headers: [{ "X-Key": "hidden\r\nX-Other: 1" }] }, /one line/],
    [{ ...hook(), headers: [{ "X-Key": "hidden\n" }] }, /one line/],
    [{ ...hook(), headers: [{ "X\r\nY": "hidden" }] }, /name/],
    [{ ...hook(), headers: [{ "Content-Length": "0" }] }, /frame/],
    [{ ...hook(), headers: { "X-Key": "hidden" } }, /list/],
    [{ ...hook(), headers: Array(17).fill({ a: "b" }) }, /16/],
    [{}, /with a url/],
    [null, /with a url/],
  ];
  for (const [json, cause] of cases) {
    for (const [method, body] of [["POST", json], ["PUT", [hook("new"), json]]]) {
      const response = await site.call(method, "/callback", { json: body });
      const text = await response.text();
      assert.equal(response.status, 400, JSON.stringify(json));
      assert.match(text, cause);
      assert.doesNotMatch(text, /hidden/);
    }
  }
  assert.equal((await site.call("PUT", "/callback", { body: "[" })).status, 400);
  assert.equal((await site.call("PUT", "/callback")).status, 400);
  assert.deepEqual(await site.json("GET", "/callback"), [{ id: 1, ...hook("kept") }]);
});

Deno.test("a token has 16 callbacks, and a gateway 64", async () => {
  await using site = await startBridge(away);
  const json = Array(16).fill(hook("a"));
  await assertError(site.call("PUT", "/callback", { json: [...json, hook("b")] }), 409, "Busy");
  await site.json("PUT", "/callback", { json });
  await assertError(site.call("POST", "/callback", { json: hook("b") }), 409, "Busy");
  const another = () => site.call("PUT", "/callback", { json, token: site.bridgeToken({ actions: ["read"] }) });
  for (const status of [200, 200, 200, 409]) assert.equal((await another()).status, status);
});
