export { type Config, type ConfigInput, loadConfig, readToml } from "./load.ts";
export { type Places, placesOf } from "./places.ts";
export { isSetting, type SettingKey, settings } from "./settings.ts";
