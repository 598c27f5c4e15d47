// Our client and our simulated proxy could agree and both be wrong, so each meets a program by other authors.
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { NoiseFraming } from "../../ble/esphome/framing.ts";
import { Id, LinkAction } from "../../ble/esphome/messages.ts";
import { startHandshake } from "../../ble/esphome/noise.ts";
import { parseProxy } from "../../ble/mod.ts";
import { concat, writeUint } from "../../internal/bytes.ts";
import { echoDevices, echoRadio, INBOX, OUTBOX } from "../ble/echo_radio.ts";
import { KEY, OTHER_KEY, startProxy } from "../esphome/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { run, tempFolder } from "./support/drivers.ts";

/** With all that they depend on. They go in a temporary folder, so that no user installs them. */
const OUTSIDERS = [
  "esphome-client@2.0.0",
  "@2colors/esphome-native-api@1.3.6",
  "@richardhopton/noise-c.wasm@0.5.0",
  "google-protobuf@4.0.3",
  "multicast-dns@7.2.5",
  "dns-packet@5.6.1",
  "@leichtgewicht/ip-codec@2.0.5",
  "thunky@1.1.0",
];
const shared = new AsyncDisposableStack();
let modules, Connection;

Deno.test.beforeAll(async () => {
  const folder = await tempFolder(shared);
  await run("npm", ["install", "--prefix", folder, "--ignore-scripts", "--no-audit", "--loglevel=error", ...OUTSIDERS]);
  modules = `${folder}/node_modules`;
  ({ Connection } = createRequire(`${folder}/`)("@2colors/esphome-native-api"));
});
Deno.test.afterAll(() => shared.disposeAsync());

function outsider(stack, env, encryptionKey) {
  const { host, port } = parseProxy(env.LATCHKEY_RADIO);
  const client = new Connection({ host, port, encryptionKey, reconnect: false });
  stack.defer(() => (client.disconnect(), client.on("error", () => {}), client.frameHelper.on("error", () => {})));
  client.connect();
  return client;
}

for (const options of [{ firmware: "2024.10" }, { firmware: "2025.5", key: KEY }, { firmware: "2026.8", key: KEY }]) {
  const title = `firmware ${options.firmware}, ${options.key ? "Noise" : "plain"}`;
  Deno.test(`another client uses the simulated proxy: ${title}`, async () => {
    await using stack = new AsyncDisposableStack();
    const [device] = echoDevices({ rssi: -61 });
    const { env } = await startProxy(stack.use(echoRadio([device])), stack, options);
    const client = outsider(stack, env, options.key);
    await once(client, "authorized");
    const info = await client.deviceInfoService();
    assert.deepEqual([info.esphomeVersion, info.bluetoothProxyFeatureFlags & 38], [options.firmware, 38]);

    client.subscribeBluetoothAdvertisementService();
    const [{ address, addressType, name, rssi, serviceUuidsList }] = await once(
      client,
      "message.BluetoothLEAdvertisementResponse",
    );
    assert.deepEqual(
      [address, name, rssi, serviceUuidsList],
      [parseInt(device.address.replaceAll(":", ""), 16), "Lock-4710", -61, [
        "24310000-0217-0047-1000-000000000000",
        INBOX.service,
      ]],
    );
    const link = await client.connectBluetoothDeviceService(address, addressType);
    assert.deepEqual([link.connected, link.mtu], [true, 247]);

    const { servicesList } = await client.listBluetoothGATTServicesService(address);
    const { characteristicsList } = servicesList.find(({ uuid }) => uuid === INBOX.service);
    const find = (target) => characteristicsList.find(({ uuid }) => uuid === target.characteristic);
    const cccd = find(OUTBOX).descriptorsList.find(({ uuid, shortUuid }) =>
      shortUuid === 0x2902 || uuid.startsWith("00002902-")
    );
    await client.notifyBluetoothGATTCharacteristicService(address, find(OUTBOX).handle);
    await client.writeBluetoothGATTDescriptorService(address, cccd.handle, Uint8Array.of(1, 0));
    const echoed = once(client, "message.BluetoothGATTNotifyDataResponse");
    await client.writeBluetoothGATTCharacteristicService(address, find(INBOX).handle, Uint8Array.of(0, 7), true);
    const [{ handle, data }] = await echoed;
    assert.deepEqual([handle, [...Buffer.from(data, "base64")]], [find(OUTBOX).handle, [0, 7]]);

    assert.equal((await client.disconnectBluetoothDeviceService(address)).connected, false);
    await until(() => device.peers.size === 0);
  });
}

Deno.test("another client with a wrong key reads the simulated proxy's refusal", async () => {
  await using stack = new AsyncDisposableStack();
  const { env } = await startProxy(stack.use(echoRadio([])), stack, { key: KEY });
  const [error] = await once(outsider(stack, env, OTHER_KEY), "error");
  assert.match(error.message, /Handshake MAC failure/);
});

Deno.test("our Noise talks with another implementation's responder, past a nonce's first byte", async () => {
  const { createHandshake } = await import(pathToFileURL(`${modules}/esphome-client/dist/crypto-noise.js`).href);
  const psk = Buffer.from(KEY, "base64");
  const theirs = createHandshake({ role: "responder", psk, prologue: Buffer.from("NoiseAPIInit\0\0") });
  const ours = new NoiseFraming(startHandshake(psk));
  const frame = (payload) => concat([1], writeUint(payload.length, 2), payload);
  theirs.readMessage(Buffer.from(ours.opening.subarray(7)));
  assert.deepEqual([...ours.decode(concat(frame([1, 0]), frame(concat([0], theirs.writeMessage()))))], []);
  for (let id = 0; id < 300; id++) {
    const message = { id, body: new Uint8Array(id).fill(id) };
    const plain = theirs.receiveCipher.DecryptWithAd(Buffer.alloc(0), Buffer.from(ours.encode(message).subarray(3)));
    assert.deepEqual(concat(plain), concat(writeUint(id, 2), writeUint(id, 2), message.body));
    assert.deepEqual([...ours.decode(frame(theirs.sendCipher.EncryptWithAd(Buffer.alloc(0), plain)))], [message]);
  }
});

Deno.test("our ids are those of the firmware's schema", () => {
  const schema = readFileSync(`${modules}/@2colors/esphome-native-api/lib/protoc/api.proto`, "utf8");
  const names = new Map(
    [...schema.matchAll(/^message (\w+) \{[^}]*?option ?\(id\) = (\d+)/gm)].map(([, name, id]) => [Number(id), name]),
  );
  const bluetooth = Object.entries(Id).filter(([, id]) => id >= 66 && id <= 127);
  assert.deepEqual(Object.fromEntries(bluetooth.map(([ours, id]) => [ours, names.get(id).replace("Bluetooth", "")])), {
    subscribe: "SubscribeLEAdvertisementsRequest",
    link: "DeviceRequest",
    linkState: "DeviceConnectionResponse",
    listServices: "GATTGetServicesRequest",
    services: "GATTGetServicesResponse",
    servicesDone: "GATTGetServicesDoneResponse",
    write: "GATTWriteRequest",
    writeDescriptor: "GATTWriteDescriptorRequest",
    notify: "GATTNotifyRequest",
    value: "GATTNotifyDataResponse",
    askSlots: "SubscribeConnectionsFreeRequest",
    slots: "ConnectionsFreeResponse",
    gattError: "GATTErrorResponse",
    written: "GATTWriteResponse",
    notifying: "GATTNotifyResponse",
    adverts: "LERawAdvertisementsResponse",
    scanner: "ScannerStateResponse",
    setScanMode: "ScannerSetModeRequest",
  });
  const action = (name) => Number(RegExp(`REQUEST_TYPE_${name} = (\\d+)`).exec(schema)[1]);
  assert.deepEqual(LinkAction, {
    disconnect: action("DISCONNECT"),
    connect: action("CONNECT_V3_WITHOUT_CACHE"),
    clearCache: action("CLEAR_CACHE"),
  });
});
