// A user's program: it imports each export that is named in its arguments, and unlocks the door.
import process from "node:process";
import { openHome } from "@latchkey/tedee";

for (const name of process.argv.slice(2)) {
  const exported = Object.keys(await import(name));
  if (exported.length === 0 && !name.endsWith("/cli")) throw new Error(`${name} exports nothing`);
}
const home = await openHome();
await home.setup();
const door = await home.lock("Front door");
console.log((await door.unlock()).state);
await door[Symbol.asyncDispose]();
await home[Symbol.asyncDispose]();
