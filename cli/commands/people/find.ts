import { printable } from "../../../internal/text.ts";
import { GatewayError, type People, type Person } from "../../../server/mod.ts";

export const NAME_ARGUMENT = "If a guest, a user and a token share a name, put the kind before it, as guest:Anna.";

export function findPerson(people: People, query: string): Person {
  const plain = (text: string) => text.trim().normalize().toLowerCase();
  const [person, ...others] = people.list().filter(({ id, name }) => [id, name].map(plain).includes(plain(query)));
  // The name is not repeated: it may be a token or a link, given by mistake.
  if (!person) throw new GatewayError("invalid", "Nobody has that name. `latchkey people list` shows everyone.");
  if (others.length === 0) return person;
  const ids = [person, ...others].map(({ id }) => `"${id}"`).join(" or ");
  throw new GatewayError("invalid", printable(`Several have that name. Say ${ids}.`));
}
