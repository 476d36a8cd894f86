import js from "@eslint/js";

export default [js.configs.recommended, { languageOptions: { globals: { console: "readonly", fetch: "readonly", location: "readonly", setTimeout: "readonly" } } }];
