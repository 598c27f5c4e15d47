// The parts of the drivers that need neither a bus nor a library.
import { Recent } from "../../ble/recent.ts";
import { bundledLibrary, callbacksTakeHandle } from "../../ble/simpleble/locate.ts";
import { assert } from "../support/assert.ts";

Deno.test("SimpleBLE's version decides the shape of its callbacks", () => {
  for (const version of [null, "0.7.0", "0.7.3"]) assert.equal(callbacksTakeHandle(version, true), false);
  for (const version of ["0.8.1", "0.9.0", "0.10.3-dev1", "1.0.0", "1.1.9"]) assert(callbacksTakeHandle(version, true));
  for (const version of ["0.8.0", "1.2.0", "2.0.0", "0.6.1", "next"]) {
    assert.throws(() => callbacksTakeHandle(version, true), { code: "unsupported", message: RegExp(version) });
  }
  assert.throws(() => callbacksTakeHandle(null, false), /older than 0\.6/);
});

Deno.test("a library is bundled for Linux and macOS, and other systems are told what to do", async () => {
  for (const platform of ["linux", "darwin"]) {
    for (const arch of ["x64", "arm64"]) assert((await Deno.stat(await bundledLibrary(platform, arch))).isFile);
  }
  await assert.rejects(bundledLibrary("win32", "x64"), /Set LATCHKEY_SIMPLEBLE/);
  await assert.rejects(bundledLibrary("linux", "arm"), /LATCHKEY_RADIO=bluez/);
});

Deno.test("the longest unheard address makes room, and each dropped handle is released", () => {
  const released: number[] = [];
  const recent = new Recent<number>((value) => released.push(value));
  for (let index = 0; index < Recent.CAPACITY; index++) recent.set(`${index}`, index);
  recent.set("0", -1);
  recent.set("new", -2);
  assert.deepEqual([released, recent.get("0"), recent.get("1")], [[0, 1], -1, undefined]);
});
