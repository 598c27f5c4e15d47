/** A broker's URL as the MQTT library's options. Given the URL itself, the library prints a deprecation warning. */
export function brokerAddress(url: string): { protocol: "mqtt" | "mqtts"; host: string; port: number } {
  const { protocol, hostname, port } = new URL(url);
  const secure = protocol === "mqtts:";
  return {
    protocol: secure ? "mqtts" : "mqtt",
    host: hostname.replace(/^\[|\]$/g, ""),
    port: Number(port || (secure ? 8883 : 1883)),
  };
}
