// Lists the globals of this runtime, as `Name`, with their members, as `Name.member` and `.method`.
import "./node_modules/@latchkey/tedee/dist/npm/polyfills.js";

const names = Object.getOwnPropertyNames(globalThis).filter((name) => /^[A-Z]/.test(name));
console.log(JSON.stringify(names.flatMap((name) => [
  name,
  ...Object.getOwnPropertyNames(globalThis[name] ?? {}).map((member) => `${name}.${member}`),
  ...Object.getOwnPropertyNames(globalThis[name]?.prototype ?? {}).map((method) => `${name}#.${method}`),
])));
