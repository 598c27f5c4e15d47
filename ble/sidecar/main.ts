export function main(): Promise<never> {
  throw new Error("The drivers are not written yet.");
}
