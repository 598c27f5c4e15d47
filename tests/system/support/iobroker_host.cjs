// Runs an ioBroker adapter, unchanged, on a stand-in for ioBroker's core: objects and states in memory.
// Each line on stdin is a state that a user sets. Each line on stdout is a state that changed, or a line of the log.
const { EventEmitter } = require("node:events");
const Module = require("node:module");
const process = require("node:process");
const { createInterface } = require("node:readline");

const [objects, states] = [new Map(), new Map()];
const say = (line) => console.log(JSON.stringify(line));

class Adapter extends EventEmitter {
  instance = 0;
  host = "127.0.0.1";
  FORBIDDEN_CHARS = /[^._\-/ :!#$%&()+=@^{}|~\p{L}\p{Nd}]+/gu;
  log = Object.fromEntries(
    ["debug", "info", "warn", "error"].map((level) => [level, (text) => level !== "debug" && say({ log: `${text}` })]),
  );

  constructor({ name }) {
    super();
    this.namespace = `${name}.0`;
    this.config = { ...require(`${process.env.ADAPTER}/io-package.json`).native, ...JSON.parse(process.env.CONFIG) };
    const matching = (pattern) =>
      Object.fromEntries([...states].filter(([id]) => id.startsWith(pattern.replace(/\*$/, ""))));
    const calls = {
      getObject: (id) => objects.get(id),
      setObject: (id, object) => void objects.set(id, { ...object, _id: id }),
      setObjectNotExists: (id, object) => objects.has(id) || calls.setObject(id, object),
      extendObject(id, more) {
        const object = objects.get(id);
        calls.setObject(id, { ...object, ...more, common: { ...object?.common, ...more.common } });
      },
      delObject: (id) => objects.delete(id),
      getStates: matching,
      subscribeStates() {},
      setState: (id, value, ack) => {
        const state = value?.val === undefined ? { val: value, ack: ack === true } : { ack: false, ...value };
        states.set(id, state);
        say({ id, ...state });
        setImmediate(() => this.emit("stateChange", id, state));
      },
    };
    // The core has each call for its own ids and for foreign ones, with a callback and with a promise.
    for (const [call, run] of Object.entries(calls)) {
      const own = (id) => id.startsWith(`${this.namespace}.`) ? id : `${this.namespace}.${id}`;
      for (const [method, fullId] of [[call, own], [call.replace(/Object|State/, "Foreign$&"), (id) => id]]) {
        this[method] = this[`${method}Async`] = async (id, ...rest) => {
          const result = await run(fullId(id), ...rest);
          if (typeof rest.at(-1) === "function") rest.at(-1)(null, result);
          return result;
        };
      }
    }
    createInterface({ input: process.stdin })
      .on("line", (line) => this.setState(...JSON.parse(line)))
      .on("close", () => process.exit());
    setImmediate(() => this.emit("ready"));
  }

  getPortAsync = (port) => Promise.resolve(port);
}

const load = Module._load;
Module._load = (name, ...rest) => name === "@iobroker/adapter-core" ? { Adapter } : load(name, ...rest);
require(process.env.ADAPTER)();
