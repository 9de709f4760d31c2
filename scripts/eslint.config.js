"use strict";

const browser = [
  "AbortController", "AbortSignal", "DOMParser", "Element", "FormData", "Text", "URL",
  "addEventListener", "document", "fetch", "history", "location", "setTimeout",
];

module.exports = [
  require("@eslint/js").configs.recommended,
  {
    languageOptions: {
      sourceType: "commonjs",
      globals: Object.fromEntries(browser.map((name) => [name, "readonly"])),
    },
  },
];
