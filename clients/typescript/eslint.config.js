import js from "@eslint/js";
import typescript from "typescript-eslint";

export default [{ ignores: ["**/gen/", "**/dist/"] }, js.configs.recommended, ...typescript.configs.strict];
