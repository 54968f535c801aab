export { type Config, type ConfigInput, loadConfig } from "./load.ts";
export { type SettingKey, settings } from "./settings.ts";
