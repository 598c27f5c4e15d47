/**
 * The gateway: an HTTP API with live events, a web page, a stand-in for the Tedee Bridge, and MQTT.
 *
 * @module
 */
export { type Action, ACTIONS, type Grant } from "./access/grant.ts";
export { type JwtOptions, jwtScheme } from "./access/jwt.ts";
export type { Identity, Scheme } from "./access/scheme.ts";
export { addToken, listTokens, revokeToken, type TokenInfo } from "./access/tokens.ts";
export { addUser, listUsers, removeUser, setPassword, type UserInfo } from "./access/users.ts";
export { GatewayError, type GatewayErrorCode } from "./errors.ts";
export { createGateway, type Gateway, type GatewayOptions, type ListenOptions } from "./gateway.ts";
export type { Log } from "./log.ts";
export type { MqttOptions } from "./mqtt/mod.ts";
export type { Access } from "./routes/route.ts";
export type { TlsOptions } from "./tls.ts";
