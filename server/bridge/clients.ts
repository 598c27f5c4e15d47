import { isDeepStrictEqual } from "node:util";
import type { Home } from "../../home/mod.ts";
import type { Identity } from "../access/scheme.ts";
import { bridgeTokens, digest } from "../access/tokens.ts";

/** The holder of a Bridge token. Its `id`, unlike its name, is never given to another token. */
export type Client = Required<Identity>;

export type Token = ReturnType<typeof bridgeTokens>[number];

/** The holders of the tokens that are valid now. */
export function clients(home: Home): Client[] {
  return bridgeTokens(home).map((token) => clientOf(home, token));
}

export function clientOf(home: Home, { secret, name, grant, createdAt }: Token): Client {
  const revoked = (): boolean =>
    !bridgeTokens(home).some((token) => token.secret === secret && isDeepStrictEqual(token.grant, grant));
  return { id: digest(`client ${secret}`), name: `bridge:${name}`, since: createdAt, grant, revoked };
}
