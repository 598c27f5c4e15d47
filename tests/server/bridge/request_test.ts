import * as fc from "fast-check";
import { parseCallback } from "../../../server/bridge/callbacks.ts";
import { webhook } from "../../../server/bridge/receiver.ts";
import { readBody, readMode } from "../../../server/bridge/request.ts";
import { assert } from "../../support/assert.ts";
import { fakeClock } from "./support.ts";

const SEEDED = { seed: 1, numRuns: 300 };

function mode({ query = "", header, body = "" }) {
  return readMode(
    new Request(`http://gateway/?${query}`, { headers: header === undefined ? {} : { mode: header } }),
    body,
  );
}

Deno.test("the mode comes from the query, a header or the body, and empty is absent", () => {
  const cases = [
    [{}, 0],
    [{ header: "" }, 0],
    [{ query: "mode=" }, 0],
    [{ body: "null" }, 0],
    [{ body: "{}" }, 0],
    [{ body: '{"mode":null}' }, 0],
    [{ query: "mode=3" }, 3],
    [{ query: "mode=3", header: "" }, 3],
    [{ header: "2" }, 2],
    [{ body: '{"mode":4}' }, 4],
    [{ body: '{"mode":"3"}' }, 3],
    [{ body: "mode=3" }, 3],
    [{ query: "mode=3", header: "3", body: '{"mode":3}' }, 3],
  ];
  for (const [given, expected] of cases) assert.equal(mode(given), expected, JSON.stringify(given));
});

Deno.test("a mode that is unknown, unreadable or at odds is refused", () => {
  const cases = [
    ...["1", "5", "-0", "3.0", "0x3", "three", "3, 4"].map((header) => ({ header })),
    ...['{"mode":3', "3", "[3]", '{"mode":[3]}', '{"mode":false}'].map((body) => ({ body })),
    { query: "mode=3&mode=4" },
    { query: "mode=3", header: "0" },
  ];
  for (const given of cases) assert.throws(() => mode(given), { status: 403 }, JSON.stringify(given));
});

Deno.test("whatever the body, a 3 in the query never becomes another mode", () => {
  const bodies = fc.oneof(fc.string(), fc.json(), fc.jsonValue().map((value) => JSON.stringify({ mode: value })));
  fc.assert(
    fc.property(bodies, (body) => {
      try {
        return mode({ query: "mode=3", body }) === 3;
      } catch (error) {
        return error.status === 403;
      }
    }),
    SEEDED,
  );
});

Deno.test("a body that stalls or breaks off is refused", async () => {
  using clock = fakeClock({ shouldAdvanceTime: false });
  const read = (source) =>
    readBody(new Request("http://gateway/", { method: "POST", body: new ReadableStream(source) }));
  const stalled = assert.rejects(read({}), { status: 400 });
  await clock.tickAsync(2000);
  await stalled;
  await assert.rejects(read({ pull: (controller) => controller.error(new Error("Reset")) }), { status: 400 });
});

Deno.test("a callback is refused with a 400, or can be sent", () => {
  const text = fc.oneof(fc.string(), fc.string({ unit: "binary" }), fc.constantFrom("X-Key", "a\r\nb: c", "__proto__"));
  const callbacks = fc.record({
    url: fc.oneof(
      fc.webUrl({ withQueryParameters: true, withFragments: true }),
      text.map((t) => `http://a/${t}`),
      text,
    ),
    method: fc.constantFrom("POST", "GET", "GET+NO_PARAMS", null, "PUT"),
    headers: fc.array(fc.dictionary(text, text, { maxKeys: 1 }), { maxLength: 1 }),
  });
  let taken = 0;
  fc.assert(
    fc.property(fc.oneof({ arbitrary: callbacks, weight: 5 }, { arbitrary: fc.jsonValue(), weight: 1 }), (input) => {
      let callback;
      try {
        callback = parseCallback(input);
      } catch (error) {
        return error.status === 400;
      }
      taken++;
      const { url } = webhook(callback, { event: "e", timestamp: "t", data: {} });
      return /^https?:/.test(url) && new URL(url).origin === new URL(input.url).origin;
    }),
    SEEDED,
  );
  assert.ok(taken > 30);
});
