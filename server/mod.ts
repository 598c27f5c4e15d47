/**
 * The gateway: an HTTP API with live events, a web page, a stand-in for the Tedee Bridge, and MQTT.
 *
 * @module
 */
export type { Author } from "./access/changes.ts";
export { type Action, ACTIONS, type Grant, type GrantChanges } from "./access/grant.ts";
export { type IntrospectionOptions, introspectionScheme } from "./access/introspection.ts";
export { type JwtOptions, jwtScheme } from "./access/jwt.ts";
export { type Invitation, type LinkOptions, managePeople, type People, type Person } from "./access/people.ts";
export type { Identity, Scheme } from "./access/scheme.ts";
export { addToken, listTokens, revokeToken, type TokenInfo } from "./access/tokens.ts";
export { addUser, listUsers, removeUser, setPassword, type UserInfo } from "./access/users.ts";
export { GatewayError, type GatewayErrorCode } from "./errors.ts";
export { createGateway, type Gateway, type GatewayOptions, type ListenOptions } from "./gateway.ts";
export { createIngress, type Ingress, type IngressOptions } from "./ingress/ingress.ts";
export type { Log } from "./core/log.ts";
export type { MqttOptions } from "./mqtt/mod.ts";
export type { Access } from "./http/route.ts";
export type { TlsOptions } from "./http/tls.ts";
