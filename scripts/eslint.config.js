"use strict";

const browser = ["AbortSignal", "DOMParser", "document", "fetch", "getSelection", "location", "setTimeout"];

module.exports = [
  require("@eslint/js").configs.recommended,
  {
    languageOptions: {
      sourceType: "commonjs",
      globals: Object.fromEntries(browser.map((name) => [name, "readonly"])),
    },
  },
];
