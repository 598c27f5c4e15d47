// The parts of the language that the source uses, and Node 22 or 24 lacks. A runtime that has one is left alone.
if (!Uint8Array.fromBase64) {
  require("core-js/modules/es.uint8-array.from-base64.js");
  require("core-js/modules/es.uint8-array.from-hex.js");
  require("core-js/modules/es.uint8-array.to-base64.js");
  require("core-js/modules/es.uint8-array.to-hex.js");
}
if (!globalThis.AsyncDisposableStack) {
  require("core-js/modules/es.suppressed-error.constructor.js");
  require("core-js/modules/es.disposable-stack.constructor.js");
  require("core-js/modules/es.async-disposable-stack.constructor.js");
}
if (!Promise.try) require("core-js/modules/es.promise.try.js");
