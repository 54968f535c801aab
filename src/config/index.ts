// Settings, from options, the environment, a TOML file and the defaults in `settings.ts`, in that order.
// A setting that is unknown or malformed is an error, wherever it stands.

export { type Config, type ConfigInput, loadConfig, readToml } from "./load.ts";
export { type Places, placesOf } from "./places.ts";
export { isSetting, type SettingKey, settings } from "./settings.ts";
