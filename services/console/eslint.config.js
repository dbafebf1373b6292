import eslint from "@eslint/js";

// tsc knows a browser's globals, and reports any other name.
export default [eslint.configs.recommended, { rules: { "no-undef": "off" } }];
